//go:build slow

package e2e

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/bluenviron/gohlslib/v2/pkg/playlist"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

// soakHTTP keeps no connection, which would count among the server's.
var soakHTTP = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}

// soakCall makes a request, and takes any status but 2xx for an error.
func soakCall(ctx context.Context, method, url, body string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, recoverWithin)
	defer cancel()
	r, err := http.NewRequestWithContext(ctx, method, url, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	res, err := soakHTTP.Do(r)
	if err != nil {
		return nil, err
	}
	defer res.Body.Close()
	answer, err := io.ReadAll(res.Body)
	if err == nil && res.StatusCode/100 != 2 {
		err = fmt.Errorf("%s %s: %s: %.200s", method, url, res.Status, answer)
	}
	return answer, err
}

// segmentReader reads a live playlist's segments as one stream.
type segmentReader struct {
	ctx    context.Context
	folder string
	list   playlist.Media
	next   int // the sequence number, once there is a list
	bytes.Buffer
	// holes is a second for each that the server has closed, since they must still count.
	holes time.Duration
}

func (r *segmentReader) Read(b []byte) (int, error) {
	for r.Len() == 0 {
		if err := r.fetch(); err != nil {
			return 0, err
		}
	}
	return r.Buffer.Read(b)
}

func (r *segmentReader) fetch() error {
	switch i := r.next - r.list.MediaSequence; {
	case r.list.Endlist || i < 0 || i > len(r.list.Segments):
		return fmt.Errorf("segment %d does not follow in %+v", r.next, r.list)
	case i < len(r.list.Segments):
		if r.next++; r.list.Segments[i].Discontinuity {
			r.holes += time.Second
		}
		data, err := soakCall(r.ctx, http.MethodGet, r.folder+r.list.Segments[i].URI, "")
		r.Write(data)
		return err
	}
	sleep.For(r.ctx, 500*time.Millisecond)
	text, err := soakCall(r.ctx, http.MethodGet, r.folder+"hls-media.m3u8", "")
	if r.list = (playlist.Media{}); err == nil {
		err = r.list.Unmarshal(text)
	}
	r.next = cmp.Or(r.next, r.list.MediaSequence)
	return err
}

func (s *soak) playHLS(ctx context.Context, point string, sink frameSink) error {
	segments := &segmentReader{ctx: ctx, folder: s.url("http", point+"/")}
	r := &mpegts.Reader{R: segments}
	err := r.Initialize()
	at := func(pts int64) time.Duration { return segments.holes + time.Duration(pts)*time.Millisecond/90 }
	for _, track := range r.Tracks() {
		if track.Codec.IsVideo() {
			r.OnDataH264(track, func(pts, _ int64, units [][]byte) error {
				sink(bridge.Video, at(pts), slices.Concat(units...))
				return nil
			})
			continue
		}
		r.OnDataMPEG4Audio(track, func(pts int64, frames [][]byte) error {
			for i, frame := range frames {
				sink(bridge.Audio, at(pts)+time.Duration(i)*1024*time.Second/48000, frame)
			}
			return nil
		})
	}
	for err == nil {
		err = r.Read()
	}
	return err
}
