package bridge

import "time"

// Presence says whether there is a source behind a stream. With it, an output can
// tell a pause between packets from an outage.
type Presence struct {
	// Connected means that the point has a source or a standby that is not paused.
	Connected bool
	// Sending means that it has not fallen silent either (see TakeoverAfter).
	Sending bool
	// Heard is when it last showed that it is alive, with or without packets.
	Heard time.Time
}

// Presence describes the source of the point that the stream comes from. It is zero
// for a stream that is neither a point's nor derived from one.
func (s *Stream) Presence() Presence {
	s.mu.Lock()
	origin := s.origin
	s.mu.Unlock()
	if origin == nil {
		return Presence{}
	}
	return origin()
}

// DeriveFrom says that the stream is made from origin, whose Presence it then reports.
// Origin must not itself be derived from s.
func (s *Stream) DeriveFrom(origin *Stream) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.origin = origin.Presence
}

func (p *Point) presence() Presence {
	p.mu.Lock()
	defer p.mu.Unlock()
	s := p.writer
	if s == nil || s.err != nil || s.paused {
		return Presence{}
	}
	return Presence{Connected: true, Sending: s.sending(), Heard: s.heard}
}
