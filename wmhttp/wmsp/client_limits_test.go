package wmsp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// startWith starts a client, over pipes and on a clock of its own, with a server
// that sends a captured header after before has returned true.
func startWith(t *testing.T, before func(http.ResponseWriter, *http.Request) bool) (err error) {
	capture := testkit.ReadShared(t, "captures/live-play-response.mmsh")
	header := capture[:4+int(capture[2])+int(capture[3])<<8]
	synctest.Test(t, func(t *testing.T) {
		pipes := testkit.NewPipes()
		server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if before(w, r) {
				_, _ = w.Write(header) // the client may have gone
			}
		})}
		go func() { _ = server.Serve(pipes) }() // until Close
		defer time.Sleep(time.Minute)
		defer server.Close()
		u := &url.URL{Scheme: "http", Host: "127.0.0.1", Path: "/0"}
		transport := newLoginTransport(u, ClientOptions{})
		transport.next.(*http.Transport).DialContext = func(context.Context, string, string) (net.Conn, error) { return pipes.Dial(), nil }
		c := newClient(t.Context(), u, transport)
		if err = c.start(0); err == nil {
			c.Close()
		}
	})
	return err
}

func TestAClientWaits15SecondsForEachAnswer(t *testing.T) {
	for _, slow := range []string{"request-context=1", "request-context=2"} {
		for _, delay := range []time.Duration{15*time.Second - 1, 15*time.Second + 1} {
			err := startWith(t, func(_ http.ResponseWriter, r *http.Request) bool {
				if slices.Contains(r.Header["Pragma"], slow) {
					time.Sleep(delay)
				}
				return true
			})
			if late := delay > 15*time.Second; (err != nil) != late || late && !errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("%s after %v: got %v", slow, delay, err)
			} else if late && !strings.Contains(err.Error(), "15s") && !strings.Contains(err.Error(), "awaiting response") {
				t.Errorf("%q does not say what took too long", err)
			}
		}
	}
}

func TestAClientFollowsTenRedirects(t *testing.T) {
	for hops, want := range map[int]string{10: "<nil>", 11: "more than 10 redirects"} {
		err := startWith(t, func(w http.ResponseWriter, r *http.Request) bool {
			hop, _ := strconv.Atoi(r.URL.Path[1:])
			if hop < hops {
				http.Redirect(w, r, fmt.Sprint("/", hop+1), http.StatusFound)
			}
			return hop == hops
		})
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%d redirects: got %v, want %s", hops, err, want)
		}
	}
}
