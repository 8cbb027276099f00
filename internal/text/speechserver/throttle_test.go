package speechserver

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/wav"
	"github.com/wmbridge/wmbridge/mrcp"
)

// piped returns an endpoint whose server runs on the clock of a synctest bubble.
func piped(t *testing.T, h http.HandlerFunc) *endpoint {
	pipes, server := testkit.NewPipes(), &http.Server{Handler: h}
	go func() { _ = server.Serve(pipes) }() // until Close
	e, err := newEndpoint("http://127.0.0.1/", token, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	e.client.Transport.(*http.Transport).DialContext = func(context.Context, string, string) (net.Conn, error) { return pipes.Dial(), nil }
	t.Cleanup(func() {
		e.close()
		server.Close()
		time.Sleep(time.Second)
	})
	return e
}

// busyServer refuses all requests for a time, and notes when each came.
type busyServer struct {
	status int
	header http.Header
	lasts  time.Duration

	began time.Time
	mu    sync.Mutex
	times []time.Duration
}

func (b *busyServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.times = append(b.times, time.Since(b.began))
	switch {
	case time.Since(b.began) < b.lasts:
		maps.Copy(w.Header(), b.header)
		http.Error(w, `{"error": {"message": "Slow down, hunter2"}}`, b.status)
	case r.Header.Get("Content-Type") == "application/json":
		_, _ = w.Write(wav.Append(nil, []int16{1}, 16000))
	default:
		fmt.Fprint(w, `{"text": "hello"}`)
	}
}

// engines starts the server, and returns a call to each kind of engine.
func (b *busyServer) engines(t *testing.T) (recognize, synthesize func() error) {
	b.began = time.Now()
	r, s := &httpRecognizer{endpoint: piped(t, b.ServeHTTP)}, httpSynthesizer{endpoint: piped(t, b.ServeHTTP)}
	recognize = func() error {
		_, err := r.Recognize(t.Context(), mrcp.Utterance{Audio: mrcp.Audio{Rate: 16000}})
		return err
	}
	synthesize = func() error {
		_, err := s.Synthesize(t.Context(), mrcp.Speech{Text: "a"})
		return err
	}
	return recognize, synthesize
}

func TestBothEnginesRetryAfterTheTimeThatTheServerNames(t *testing.T) {
	for _, status := range []int{429, 503, 502} {
		for _, header := range []http.Header{
			{"Retry-After": {"7"}},
			{"Retry-After": {"Sat, 01 Jan 2000 00:00:07 GMT"}}, // a bubble begins at that midnight
			{"Retry-After": {"Sunday, 06-Nov-94 08:49:37 GMT"}, "Date": {"Sun, 06 Nov 1994 08:49:30 GMT"}},
		} {
			for engine := range 2 {
				synctest.Test(t, func(t *testing.T) {
					b := &busyServer{status: status, header: header, lasts: time.Second}
					recognize, synthesize := b.engines(t)
					if err := []func() error{recognize, synthesize}[engine](); err != nil || fmt.Sprint(b.times) != "[0s 7s]" {
						t.Errorf("%d with %v: got %v after requests at %v", status, header, err, b.times)
					}
				})
			}
		}
	}
}

func TestOnlyWhatIsStillTimelyWaitsForABusyServer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := &busyServer{status: 429, header: http.Header{"Retry-After": {"20"}}, lasts: 20 * time.Second}
		recognize, _ := b.engines(t)
		var wg sync.WaitGroup
		for second := range 20 {
			wg.Go(func() {
				began := time.Now()
				err := recognize()
				if second < 10 {
					wantError(t, err, fmt.Sprintf("backing off for %ds after 429 Too Many Requests: Slow down, (hidden)", 20-second))
				}
				if second < 10 && time.Since(began) > 0 || second > 10 && err != nil {
					t.Errorf("the utterance at %d s got %v after %v", second, err, time.Since(began))
				}
			})
			time.Sleep(time.Second)
		}
		if wg.Wait(); b.times[1] != 20*time.Second {
			t.Errorf("the requests came at %v", b.times)
		}
	})
	for wait, want := range map[int]string{24: "<nil>", 26: "backing off for 26s", 1e6: "backing off for 15m0s"} {
		synctest.Test(t, func(t *testing.T) {
			_, synthesize := (&busyServer{status: 429, header: http.Header{"Retry-After": {fmt.Sprint(wait)}}, lasts: time.Second}).engines(t)
			if err := synthesize(); !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("a sentence told to wait %d s got %v", wait, err)
			}
		})
	}
}

func TestWithoutAUsableRetryAfterAllRequestsShareOneBackoff(t *testing.T) {
	for _, value := range []string{"", "0", "-5", "soon", "Fri, 31 Dec 1999 00:00:00 GMT"} {
		synctest.Test(t, func(t *testing.T) {
			b := &busyServer{status: 503, header: http.Header{"Retry-After": {value}}, lasts: time.Minute}
			recognize, _ := b.engines(t)
			var wg sync.WaitGroup
			for range 45 {
				wg.Go(func() { wantError(t, recognize(), "503 Service Unavailable") })
				time.Sleep(time.Second)
			}
			wg.Wait()
			for i, backoff := 1, minBackoff; i < len(b.times); i, backoff = i+1, min(2*backoff, maxBackoff) {
				if gap := b.times[i] - b.times[i-1]; gap < backoff/2 || gap > backoff {
					t.Errorf("with %q the requests came at %v", value, b.times)
				}
			}
			time.Sleep(time.Minute)
			began := time.Now()
			if first, next := recognize(), recognize(); first != nil || next != nil || time.Since(began) > 0 {
				t.Errorf("once the server is well: %v and %v after %v", first, next, time.Since(began))
			}
		})
	}
}

func TestABadKeyFailsAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := &busyServer{status: 401, lasts: time.Hour}
		recognize, synthesize := b.engines(t)
		wantError(t, recognize(), "401")
		wantError(t, synthesize(), "401")
		if fmt.Sprint(b.times) != "[0s 0s]" {
			t.Errorf("the requests came at %v", b.times)
		}
	})
}

func FuzzRetryAfter(f *testing.F) {
	f.Add("1e999", "")
	f.Add("Sun, 06 Nov 2994 08:49:37 GMT", "Sun, 06 Nov 1994 08:49:30 GMT")
	f.Fuzz(func(t *testing.T, value, date string) {
		if wait := retryAfter(http.Header{"Retry-After": {value}, "Date": {date}}); wait < 0 || wait > maxRetryAfter {
			t.Errorf("the wait is %v", wait)
		}
	})
}
