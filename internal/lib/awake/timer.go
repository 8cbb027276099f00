package awake

import (
	"sync"
	"time"
)

// Timer is a time.Timer that stands still while the process is suspended. It is safe
// for concurrent use.
type Timer struct {
	mu      sync.Mutex
	timer   *time.Timer
	running bool
	started time.Time
	limit   time.Duration
}

// AfterFunc calls f in its own goroutine once the process has been awake for d.
func AfterFunc(d time.Duration, f func()) *Timer {
	Start()
	t := &Timer{running: true, started: time.Now(), limit: d}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.timer = time.AfterFunc(d, func() {
		if t.expire() {
			f()
		}
	})
	return t
}

// expire reports whether the time is up. If some is left, it restarts the timer for that.
func (t *Timer) expire() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.running {
		return false
	}
	if left := t.limit - Since(t.started); left > 0 {
		t.timer.Reset(left)
		return false
	}
	t.running = false
	return true
}

// Reset starts the timer again, to run for d.
func (t *Timer) Reset(d time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.running, t.started, t.limit = true, time.Now(), d
	t.timer.Reset(d)
}

// Stop stops the timer. It does not wait for a call that has begun.
func (t *Timer) Stop() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.running = false
	t.timer.Stop()
}
