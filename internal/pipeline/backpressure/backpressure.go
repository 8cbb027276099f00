// Package backpressure slows a source that sends faster than the recorder or the plugins can
// take its stream.
//
// An encoder can send minutes of media in one burst, as after an outage or from a file.
// The queues behind a point would overflow, and the recording would have a gap.
package backpressure

import (
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// minSpeed is how many times faster than real time a source may always go. So a
	// live source is not held up, even by a disk that has stopped.
	minSpeed = 2
	// maxWait bounds the wait for one write, which may follow a gap in the timeline.
	maxWait    = time.Second
	pollPeriod = time.Millisecond
)

// Valve is a bridge.Sink that makes its writer wait while the sinks after it are congested.
type Valve struct {
	bridge.Sink
	congested func() bool

	edge time.Duration // the greatest time so far
	// due is when edge is reached at minSpeed, counted from the start of the
	// congestion. It is zero while there is none.
	due time.Time
}

// New returns a valve in front of next.
func New(next bridge.Sink, congested func() bool) *Valve {
	return &Valve{Sink: next, congested: congested}
}

// Publish implements bridge.Sink.
func (v *Valve) Publish(packets ...*bridge.Packet) {
	before := v.edge
	for _, p := range packets {
		v.edge = max(v.edge, p.Time)
	}
	v.wait(min((v.edge-before)/minSpeed, maxWait))
	v.Sink.Publish(packets...)
}

// wait returns when the congestion is over, or when the next packets are due. They are due
// step after the previous ones.
func (v *Valve) wait(step time.Duration) {
	for v.congested() {
		if v.due.IsZero() {
			v.due = time.Now()
			return
		}
		v.due, step = v.due.Add(step), 0
		if !time.Now().Before(v.due) {
			return
		}
		time.Sleep(pollPeriod)
	}
	v.due = time.Time{}
}
