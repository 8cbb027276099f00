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

// A throttle holds back all requests to a server that has said that it is busy: for
// its Retry-After, and at least for an exponential backoff with up to 50% jitter.
// Then one request at a time is let through, until one is not turned away.
type throttle struct {
	log   *slog.Logger
	probe turns

	mu      sync.Mutex
	refusal *statusError // the latest, or nil if the server is not busy
	until   time.Time
	backoff retry.Backoff
}

func newThrottle(log *slog.Logger) *throttle {
	return &throttle{log: log, probe: make(turns, 1), backoff: retry.Backoff{Min: minBackoff, Max: maxBackoff}}
}

// do calls send, and again while the server is busy. It gives up with the server's
// refusal as soon as it is clear that the wait would go beyond the deadline.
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

// admit waits until a request may be sent. The caller calls done once it has noted the answer.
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
		if sleep.Until(timely, until) && t.probe.take(timely) == nil {
			// The probe before this one may have changed the state.
			if _, latest := t.state(); latest == refusal {
				return t.probe.give, nil
			}
			t.probe.give()
		}
	}
}

func (t *throttle) state() (until time.Time, refusal *statusError) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.until, t.refusal
}

// note takes the outcome of a request, and reports whether the server was busy.
func (t *throttle) note(err error) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now()
	// An answer during a pause is to a request from before it, so it neither ends
	// the pause nor doubles the backoff.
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
