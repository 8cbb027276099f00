//go:build slow

package e2e

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"regexp"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bluenviron/gohlslib/v2/pkg/playlist"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// load is what has been asked of a server.
type load struct{ requests, bytes atomic.Int64 }

// viewHLS fetches what a player would for n segments, from the one numbered from.
func viewHLS(ctx context.Context, client *http.Client, base string, lowLatency bool, from, n int, cost *load) error {
	get := func(name string) ([]byte, error) {
		r, err := http.NewRequestWithContext(ctx, http.MethodGet, base+name, nil)
		if err != nil {
			return nil, err
		}
		res, err := client.Do(r)
		if err != nil {
			return nil, err
		}
		defer res.Body.Close()
		body, err := io.ReadAll(res.Body)
		if res.StatusCode != http.StatusOK {
			err = fmt.Errorf("%s: %s: %s", name, res.Status, body)
		}
		cost.requests.Add(1)
		cost.bytes.Add(int64(len(body)))
		return body, err
	}
	_, err := get("index.m3u8")
	for sequence, part := from, 0; err == nil && sequence < from+n; {
		name := "hls-media.m3u8"
		if lowLatency {
			name += fmt.Sprintf("?_HLS_msn=%d&_HLS_part=%d", sequence, part)
		}
		var text []byte
		var list playlist.Media
		if text, err = get(name); err == nil {
			err = list.Unmarshal(text)
		}
		if err != nil {
			break
		}
		at, parts := sequence-list.MediaSequence, list.Parts
		whole := at < len(list.Segments)
		if whole {
			parts = list.Segments[max(at, 0)].Parts
		}
		switch {
		case at < 0:
			err = fmt.Errorf("segment %d has left the playlist", sequence)
		case lowLatency && at <= len(list.Segments) && part < len(parts):
			_, err = get(parts[part].URI)
			part++
		case whole:
			if !lowLatency || len(parts) == 0 {
				_, err = get(list.Segments[at].URI)
			}
			sequence, part = sequence+1, 0
		case !lowLatency:
			time.Sleep(time.Second) // RFC 8216 6.3.4: half the target duration
		}
	}
	return err
}

func TestTwoHundredViewersBehindNginxCostTheOriginWhatOneDoes(t *testing.T) {
	parallel(t)
	s := serveNative(t, "")
	s.loop(t, clip(t), "live")
	s.awaitHLS(t)
	for name, lowLatency := range map[string]bool{"low-latency": true, "plain": false} {
		t.Run(name, func(t *testing.T) {
			parallel(t)
			var origin, one, all load
			counter := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: s.http})
			counter.ModifyResponse = func(r *http.Response) error {
				origin.requests.Add(1)
				origin.bytes.Add(r.ContentLength)
				return nil
			}
			between := httptest.NewServer(counter)
			t.Cleanup(between.Close)
			cache := startNginx(t, between.Listener.Addr().String())

			const viewers, segments = 200, 3
			from := int(number(regexp.MustCompile(`LAST-MSN=(\d+)`).FindStringSubmatch(s.fetch(t, "live/hls-media.m3u8").body)[1]))
			var wg sync.WaitGroup
			view := func(client *http.Client, base string, cost *load) {
				if err := viewHLS(testkit.Context(t), client, base, lowLatency, from, segments, cost); err != nil {
					t.Error(err)
				}
			}
			wg.Go(func() { view(http.DefaultClient, s.url("http", "live/"), &one) })
			for range viewers {
				wg.Go(func() { view(cache, "http://localhost/live/", &all) })
				time.Sleep(5 * time.Millisecond) // they do not all come at once
			}
			wg.Wait()
			t.Logf("one viewer: %d requests, %d bytes; %d behind nginx: %d and %d, of which the origin served %d and %d", one.requests.Load(), one.bytes.Load(),
				viewers, all.requests.Load(), all.bytes.Load(), origin.requests.Load(), origin.bytes.Load())
			if origin.requests.Load() > 2*one.requests.Load() || origin.bytes.Load() > one.bytes.Load()*3/2 || all.bytes.Load() < viewers/2*one.bytes.Load() {
				t.Error("the cache does not carry the audience")
			}
		})
	}
}
