package speechserver

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/retry"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

const (
	minBackoff = 500 * time.Millisecond
	maxBackoff = 16 * time.Second
	// maxRetryAfter keeps one wrong header from ending speech until a restart.
	maxRetryAfter = 15 * time.Minute
)

// A throttle delays all requests to a server that has said that it is busy. The
// delay is its Retry-After, but at least an exponential backoff with up to 50%
// jitter. After that, one request at a time is sent as a probe, until the server
// accepts one.
type throttle struct {
	log   *slog.Logger
	probe semaphore

	mu      sync.Mutex
	refusal *statusError // the latest, or nil if the server is not busy
	until   time.Time
	backoff retry.Backoff
}

func newThrottle(log *slog.Logger) *throttle {
	return &throttle{log: log, probe: make(semaphore, 1), backoff: retry.Backoff{Min: minBackoff, Max: maxBackoff}}
}

// do calls send, and retries while the server is busy. It returns the server's
// error as soon as the next retry would fall after the deadline.
func (t *throttle) do(ctx context.Context, deadline time.Time, send func() error) error {
	for {
		done, err := t.admit(ctx, deadline)
		if err != nil {
			return err
		}
		err = send()
		busy := t.note(err)
		done()
		if !busy {
			return err
		}
	}
}

// admit waits until a request may be sent. The caller calls done after passing
// the result to note.
func (t *throttle) admit(ctx context.Context, deadline time.Time) (done func(), err error) {
	timely, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	for {
		until, refusal := t.state()
		switch {
		case ctx.Err() != nil:
			return nil, context.Cause(ctx)
		case refusal == nil:
			return func() {}, nil
		case until.After(deadline) || timely.Err() != nil:
			return nil, fmt.Errorf("backing off for %v after %w", max(time.Until(until).Round(time.Second), time.Second), refusal)
		}
		if sleep.Until(timely, until) && t.probe.acquire(timely) == nil {
			// The probe before this one may have changed the state.
			if _, latest := t.state(); latest == refusal {
				return t.probe.release, nil
			}
			t.probe.release()
		}
	}
}

func (t *throttle) state() (until time.Time, refusal *statusError) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.until, t.refusal
}

// note records the result of a request, and reports whether the server was busy.
func (t *throttle) note(err error) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now()
	// A response that arrives during a backoff belongs to an earlier request, so
	// it neither ends the backoff nor doubles it.
	paused := now.Before(t.until)
	refusal, answered := errors.AsType[*statusError](err)
	if !answered || !refusal.busy() {
		if !paused && (answered || err == nil) {
			t.refusal = nil
			t.backoff.Reset()
		}
		return false
	}
	if !paused {
		t.until = now.Add(t.backoff.Next())
	}
	if asked := now.Add(refusal.retryAfter); asked.After(t.until) {
		t.until = asked
	}
	if t.refusal == nil {
		t.log.Warn("the speech engine is busy; backing off", "wait", t.until.Sub(now).Round(time.Millisecond), "error", refusal)
	}
	t.refusal = refusal
	return true
}

// busy reports whether the server asks for the same request later.
func (e *statusError) busy() bool {
	return e.code == http.StatusTooManyRequests || e.code == http.StatusServiceUnavailable ||
		e.code >= http.StatusInternalServerError && e.retryAfter > 0
}

// retryAfter reads a Retry-After of seconds or a date (RFC 9110 10.2.3). A date is
// measured from the response's own Date, as the two clocks may differ.
func retryAfter(h http.Header) time.Duration {
	value := h.Get("Retry-After")
	if seconds, err := strconv.ParseFloat(value, 64); err == nil && seconds > 0 {
		return time.Duration(min(seconds, maxRetryAfter.Seconds()) * float64(time.Second))
	}
	date, err := http.ParseTime(value)
	if err != nil {
		return 0
	}
	now, err := http.ParseTime(h.Get("Date"))
	if err != nil {
		now = time.Now()
	}
	return min(max(date.Sub(now), 0), maxRetryAfter)
}
