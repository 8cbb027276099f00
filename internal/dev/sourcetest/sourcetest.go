// Package sourcetest plays a list of sources into a point, for the tests of pullers.
package sourcetest

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/source"
)

// Rig is a point that a list plays into. It is also the sink that notes what was played.
type Rig struct {
	*bridge.Point
	Errors *testkit.Log

	mu      sync.Mutex
	formats []string
	edge    time.Duration
	heard   time.Time
	pause   time.Duration // the longest between packets
}

// SetFormat implements bridge.Sink.
func (r *Rig) SetFormat(f *bridge.Format) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.formats = append(r.formats, f.Title)
}

// Publish implements bridge.Sink.
func (r *Rig) Publish(packets ...*bridge.Packet) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.heard.IsZero() {
		r.pause = max(r.pause, time.Since(r.heard))
	}
	r.heard = time.Now()
	for _, p := range packets {
		r.edge = max(r.edge, p.Time)
	}
}

// End implements bridge.Sink.
func (*Rig) End() {}

// Seen returns the title of each format so far, and the latest time of a packet.
func (r *Rig) Seen() (formats []string, edge time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.formats, r.edge
}

// LongestPause returns the longest time that has passed between packets.
func (r *Rig) LongestPause() time.Duration {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.pause
}

// Play plays items into a new point until the test ends.
func Play(t *testing.T, pullers module.Pullers, standby bool, items ...string) *Rig {
	r := &Rig{Errors: testkit.NewLog(t)}
	r.Point = bridge.NewPoint("live", bridge.PointOptions{Linger: time.Minute, Filter: func(bridge.Sink) bridge.Sink { return r }})
	ctx, cancel := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	wg.Go(func() {
		source.Run(ctx, r.Point, source.Options{
			Items: items, Pullers: pullers, Standby: standby, Logger: testkit.NewLog(t).Logger(), OnError: func(err error) { fmt.Fprintln(r.Errors, err) },
		})
	})
	t.Cleanup(func() { cancel(); wg.Wait(); r.Close() })
	return r
}
