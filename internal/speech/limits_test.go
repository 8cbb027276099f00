package speech

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/internal/testkit"
	"github.com/wmbridge/wmbridge/mrcp"
)

func TestAnHTTPEngineHas30Seconds(t *testing.T) {
	for delay, want := range map[time.Duration]error{30*time.Second - 1: nil, 30*time.Second + 1: errTimeout} {
		synctest.Test(t, func(t *testing.T) {
			pipes := testkit.NewPipes()
			server := &http.Server{Handler: http.HandlerFunc(func(http.ResponseWriter, *http.Request) { time.Sleep(delay) })}
			go func() { _ = server.Serve(pipes) }() // until Close
			defer time.Sleep(time.Second)
			defer server.Close()
			e, err := newEndpoint("http://127.0.0.1/", "")
			if err != nil {
				t.Fatal(err)
			}
			defer e.close()
			e.client.Transport.(*http.Transport).DialContext = func(context.Context, string, string) (net.Conn, error) { return pipes.Dial(), nil }
			if _, err := e.post(t.Context(), "text/plain", nil, 1); !errors.Is(err, want) {
				t.Errorf("after %v: got %v, want %v", delay, err, want)
			}
		})
	}
}

func TestAnHTTPEngineMayRedirectFiveTimesAndSend1MiBOfText(t *testing.T) {
	url := mock(t, func(w http.ResponseWriter, r *http.Request) {
		hops, _ := strconv.Atoi(r.URL.Query().Get("hops"))
		over, _ := strconv.Atoi(r.URL.Query().Get("over"))
		if hops > 0 {
			http.Redirect(w, r, fmt.Sprint("?hops=", hops-1), http.StatusTemporaryRedirect)
			return
		}
		const answer = `{"text":"hello"}`
		fmt.Fprint(w, answer, strings.Repeat(" ", 1<<20-len(answer)+over))
	})
	sound := mrcp.Audio{Rate: 16000, Samples: make([]int16, 1600)}
	if got := hear(t, remoteRecognizer(t, url+"/?hops=5"), sound); got != "hello" {
		t.Errorf("got %q", got)
	}
	for query, want := range map[string]string{"hops=6": "more than 5 redirects", "over=1": "limit of 1 MiB"} {
		_, err := remoteRecognizer(t, url+"/?"+query).Recognize(t.Context(), mrcp.Utterance{Audio: sound})
		wantError(t, err, want)
	}
}
