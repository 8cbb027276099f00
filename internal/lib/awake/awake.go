// Package awake measures how long a peer has been silent, without the time for which
// this process was suspended, as by SIGSTOP, a frozen container or a paused virtual
// machine.
//
// When a process resumes, all of its overdue timers fire at once, before it has read
// the data that arrived meanwhile. A timeout that blames a peer therefore uses [Since],
// [AfterFunc] or [Wrap] in place of their ordinary counterparts.
package awake

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	heartbeatPeriod = 250 * time.Millisecond
	// A heartbeat that is later than this shows a suspension, and not a busy machine.
	maxLateness = 500 * time.Millisecond
	// maxSuspensions bounds the history. Older ones count as time awake.
	maxSuspensions = 64
)

var (
	process history
	beating atomic.Bool
	// loaded tells real times from those of a synctest bubble, which are years earlier.
	loaded = time.Now()
)

// Start starts the heartbeat that detects suspensions, which then runs four times a
// second for as long as the process lives. Importing the package starts nothing.
//
// [Since], [AfterFunc], [NewDeadline] and [Wrap] all call Start. Other code calls it
// before it notes a time that it will pass to Since.
func Start() {
	// A heartbeat that began in a bubble would run on its fake clock, and end with it.
	if !beating.Load() && !time.Now().Before(loaded) && beating.CompareAndSwap(false, true) {
		heartbeat()
	}
}

func heartbeat() {
	process.beat(time.Now())
	time.AfterFunc(heartbeatPeriod, heartbeat)
}

// Since is time.Since, less the time for which the process was suspended.
func Since(t time.Time) time.Duration {
	now := time.Now()
	if now.Before(loaded) {
		return now.Sub(t) // a bubble is never suspended
	}
	Start()
	process.beat(now) // the caller may have resumed before the heartbeat
	return now.Sub(t) - process.suspended(t, now)
}

// history finds suspensions as the gaps between heartbeats.
type history struct {
	mu          sync.Mutex
	lastBeat    time.Time
	suspensions []interval // oldest first
}

type interval struct{ from, to time.Time }

// beat records that the process was running at now.
func (h *history) beat(now time.Time) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if now.Before(h.lastBeat) {
		return
	}
	if !h.lastBeat.IsZero() && now.Sub(h.lastBeat) > heartbeatPeriod+maxLateness {
		if len(h.suspensions) == maxSuspensions {
			h.suspensions = slices.Delete(h.suspensions, 0, 1)
		}
		h.suspensions = append(h.suspensions, interval{h.lastBeat, now})
	}
	h.lastBeat = now
}

// suspended returns how much of the time between from and to was spent suspended.
func (h *history) suspended(from, to time.Time) (total time.Duration) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, s := range h.suspensions {
		start, end := max(s.from.Sub(from), 0), min(s.to.Sub(from), to.Sub(from))
		if end > start {
			total += end - start
		}
	}
	return total
}
