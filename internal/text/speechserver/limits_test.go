package speechserver

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/wav"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/mrcp"
)

func TestAnHTTPEngineHas30Seconds(t *testing.T) {
	for delay, want := range map[time.Duration]error{30*time.Second - 1: nil, 30*time.Second + 1: errTimeout} {
		synctest.Test(t, func(t *testing.T) {
			e := piped(t, func(http.ResponseWriter, *http.Request) { time.Sleep(delay) })
			if _, err := e.post(t.Context(), request{contentType: "text/plain", limit: 1}); !errors.Is(err, want) {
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

func TestASynthesizersProgramHas30Seconds(t *testing.T) {
	for delay, want := range map[time.Duration]string{30*time.Second - 1: "<nil>", 30*time.Second + 1: "flite: no answer within 30s"} {
		synctest.Test(t, func(t *testing.T) {
			c := newCommand("flite")
			// A real process would stop the bubble's clock. It too ends with its context.
			c.exec = func(ctx context.Context, _ string, _ []string, _ string, _ int) ([]byte, error) {
				sleep.For(ctx, delay)
				return nil, context.Cause(ctx)
			}
			if _, err := c.run(t.Context(), "hello"); fmt.Sprint(err) != want {
				t.Errorf("after %v: got %v, want %s", delay, err, want)
			}
		})
	}
}

func TestTwoSynthesizersRunForEachCore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, limit := newCommand("flite"), 2*runtime.GOMAXPROCS(0)
		var started atomic.Int32
		c.exec = func(context.Context, string, []string, string, int) ([]byte, error) {
			started.Add(1)
			time.Sleep(time.Second)
			return nil, nil
		}
		for range limit + 1 {
			go c.run(t.Context(), "hello") //nolint:errcheck // exec has none
		}
		for _, want := range []int{limit, limit + 1} {
			if synctest.Wait(); int(started.Load()) != want {
				t.Errorf("%d have started, want %d", started.Load(), want)
			}
			time.Sleep(time.Second)
		}
	})
}

func TestAnHTTPEngineMaySend32MiBOfSound(t *testing.T) {
	file := make([]byte, 32<<20+1)
	copy(file, wav.Append(nil, []int16{1}, 16000)) // What follows its one sample is ignored.
	url := mock(t, func(w http.ResponseWriter, r *http.Request) {
		over, _ := strconv.Atoi(r.URL.Query().Get("over"))
		_, _ = w.Write(file[:32<<20+over]) // the client tells
	})
	if sound := say(t, remoteSynthesizer(t, url), mrcp.Speech{Text: "a"}); len(sound.Samples) == 0 {
		t.Error("there is no sound")
	}
	_, err := remoteSynthesizer(t, url+"/?over=1").Synthesize(t.Context(), mrcp.Speech{Text: "a"})
	wantError(t, err, "limit of 32 MiB")
}
