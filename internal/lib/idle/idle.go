// Package idle tells work that runs on demand when it is wanted, and when nobody has
// used it for a while.
package idle

import (
	"context"
	"sync"
	"time"
)

const pollPeriod = time.Second

// Timer measures how long something has gone unused. It starts out expired, and is
// safe for concurrent use.
type Timer struct {
	timeout time.Duration
	inUse   func() bool
	demand  chan struct{}

	mu       sync.Mutex
	lastUsed time.Time
}

// NewTimer returns a timer that expires once timeout has passed with no call to Touch
// or Request, and with inUse false at each poll.
func NewTimer(timeout time.Duration, inUse func() bool) *Timer {
	return &Timer{timeout: timeout, inUse: inUse, demand: make(chan struct{}, 1)}
}

// Touch restarts the timeout.
func (t *Timer) Touch() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.lastUsed = time.Now()
}

// Inherit counts the last use of old, a timer that t replaces, as a use of t.
func (t *Timer) Inherit(old *Timer) {
	old.mu.Lock()
	lastUsed := old.lastUsed
	old.mu.Unlock()
	t.mu.Lock()
	defer t.mu.Unlock()
	if lastUsed.After(t.lastUsed) {
		t.lastUsed = lastUsed
	}
}

// Request restarts the timeout, and signals on Requested. It never blocks.
func (t *Timer) Request() {
	t.Touch()
	select {
	case t.demand <- struct{}{}:
	default:
	}
}

// Requested delivers one value for all the requests that were made since the last
// value, except those that Wait has seen.
func (t *Timer) Requested() <-chan struct{} { return t.demand }

// Expired polls inUse, and reports whether the timeout has passed.
func (t *Timer) Expired() bool {
	if t.inUse() {
		t.Touch()
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	return time.Since(t.lastUsed) >= t.timeout
}

// Wait polls once a second until the timer expires. It reports false if ctx ends first.
func (t *Timer) Wait(ctx context.Context) bool {
	ticker := time.NewTicker(pollPeriod)
	defer ticker.Stop()
	for !t.Expired() {
		select {
		case <-t.demand: // the work is running already, and must not start again for this request
		case <-ticker.C:
		case <-ctx.Done():
			return false
		}
	}
	return true
}
