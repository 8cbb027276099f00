package transcode

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/awake"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

const (
	// An engine is hung if its output has been due for this long. It gets longer for its
	// first output, since it has to start and to decode up to the live edge.
	hungAfter   = 5 * time.Second
	hungAtStart = 15 * time.Second
	// After several failed starts it gets longer still. Otherwise engines that are short of
	// CPU would be killed at every start.
	hungAtLateStart = time.Minute
	watchdogPeriod  = 250 * time.Millisecond
	// A decoder may drop unchanged frames and hold a few back. But it must put out a keyframe
	// once it has been given this many packets, counting the keyframe.
	dueAfterPackets = 5
)

// watchdog tells a hung engine from one whose source is quiet.
type watchdog struct {
	late bool // several engines before this one have put out nothing

	mu        sync.Mutex
	first     time.Time // of the first output
	blocked   time.Time // since when a write has been waiting, with no output
	outputDue time.Time // since when output has been due
	sinceKey  int       // packets written since the first keyframe that has had no output
}

func (w *watchdog) writing(key bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.blocked = time.Now()
	if key || w.sinceKey > 0 {
		w.sinceKey++
	}
	if w.sinceKey == dueAfterPackets {
		w.outputDue = w.blocked
	}
}

// flushing is writing, for packets that have been counted already.
func (w *watchdog) flushing() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.blocked = time.Now()
}

func (w *watchdog) written() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.blocked = time.Time{}
}

func (w *watchdog) output() {
	w.mu.Lock()
	defer w.mu.Unlock()
	now := time.Now()
	if w.first.IsZero() {
		w.first = now
	}
	if !w.blocked.IsZero() {
		w.blocked = now
	}
	w.outputDue, w.sinceKey = time.Time{}, 0
}

// lag returns how long a packet has waited for an engine that was running.
func (w *watchdog) lag(arrived time.Time) time.Duration {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.first.IsZero() {
		return 0
	}
	return min(time.Since(arrived), time.Since(w.first))
}

// watch returns an error when the engine hangs, or nil when ctx ends.
func (w *watchdog) watch(ctx context.Context) error {
	for sleep.For(ctx, w.untilCheck()) {
		if err := w.check(); err != nil {
			return err
		}
	}
	return nil
}

// untilCheck returns the time to the next check. An engine that has owed nothing for long can't
// be hung soon, and each check wakes the server.
func (w *watchdog) untilCheck() time.Duration {
	w.mu.Lock()
	defer w.mu.Unlock()
	wait := hungAfter
	for _, since := range []time.Time{w.blocked, w.outputDue} {
		if !since.IsZero() {
			wait = min(wait, hungAfter-time.Since(since))
		}
	}
	return max(wait, watchdogPeriod)
}

func (w *watchdog) check() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	limit := hungAfter
	switch {
	case w.first.IsZero() && w.late:
		limit = hungAtLateStart
	case w.first.IsZero():
		limit = hungAtStart
	}
	for _, since := range []time.Time{w.blocked, w.outputDue} {
		if !since.IsZero() && awake.Since(since) > limit {
			return fmt.Errorf("the engine hung: it put out nothing for %v, and was killed", limit)
		}
	}
	return nil
}
