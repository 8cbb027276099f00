// Package swap lets the filters between a writer and its readers be replaced
// while both stay connected.
//
//	writer ▶ Switch ▶ filters ▶ Outlet ▶ stream
package swap

import (
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// Switch is a bridge.Sink that writes to one set of filters at a time. Replace must give it
// the first set before it is written to.
type Switch struct {
	mu     sync.Mutex
	next   bridge.Sink
	format *bridge.Format // nil off the air
	played Progress
}

// Progress is the range of times that the audio and video of a format have covered.
type Progress struct {
	Begun       bool
	Start, Edge time.Duration // the first time, and the greatest
}

// Replace blocks the writer while swap drains the old filters, and then writes to the new
// ones that swap returns.
func (s *Switch) Replace(swap func(Progress) (next bridge.Sink)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.next = swap(s.played)
	if s.format == nil {
		s.next.End() // in case the old filters had not passed the End on yet
	} else {
		s.next.SetFormat(s.format)
	}
}

// SetFormat implements bridge.Sink.
func (s *Switch) SetFormat(f *bridge.Format) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.format, s.played = f, Progress{}
	s.next.SetFormat(f)
}

// Publish implements bridge.Sink.
func (s *Switch) Publish(packets ...*bridge.Packet) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range packets {
		if t, _ := s.format.Track(p.Track); t.Kind == bridge.Video || t.Kind == bridge.Audio {
			if !s.played.Begun {
				s.played = Progress{Begun: true, Start: p.Time}
			}
			s.played.Edge = max(s.played.Edge, p.Time)
		}
	}
	s.next.Publish(packets...)
}

// End implements bridge.Sink.
func (s *Switch) End() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.format, s.played = nil, Progress{}
	s.next.End()
}

// Outlet is the last sink of a set of filters. It lets them be closed without ending the
// stream.
type Outlet struct {
	mu      sync.Mutex
	next    bridge.Sink // nil once it is cut
	leaving bool
}

// NewOutlet returns an outlet to next.
func NewOutlet(next bridge.Sink) *Outlet { return &Outlet{next: next} }

// Leave makes the outlet pass on everything except End.
func (o *Outlet) Leave() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.leaving = true
}

// Cut makes the outlet pass on nothing more.
func (o *Outlet) Cut() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.next = nil
}

// SetFormat implements bridge.Sink.
func (o *Outlet) SetFormat(f *bridge.Format) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.next != nil {
		o.next.SetFormat(f)
	}
}

// Publish implements bridge.Sink.
func (o *Outlet) Publish(packets ...*bridge.Packet) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.next != nil {
		o.next.Publish(packets...)
	}
}

// End implements bridge.Sink.
func (o *Outlet) End() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.next != nil && !o.leaving {
		o.next.End()
	}
}
