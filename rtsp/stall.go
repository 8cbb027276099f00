package rtsp

import (
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// A packet is overdue if it is more than stallTolerance behind the assumed time. A
	// source has catchUpTime to get past its overdue packets.
	stallTolerance = 500 * time.Millisecond
	catchUpTime    = time.Second
)

// stall detects a source that resumes its timestamps where they had stopped.
//
// A join and audio filler both assume that the timeline keeps running while the source is
// silent. That holds for a new source, and for one that sends its backlog in a burst. But
// a source that was paused would have all its packets squeezed or dropped, for as long
// again as it was silent.
type stall struct {
	track     int           // the track that is watched
	assumed   time.Duration // the time to which the player's clock was advanced
	assumedAt time.Time
	since     time.Time // when the first of a run of overdue packets arrived
}

// assume records that the player's clock has been advanced to at.
func (s *stall) assume(at time.Duration, now time.Time) { s.assumed, s.assumedAt = at, now }

// lost returns how far the player's clock has run ahead of p, once it is clear that the
// source will not catch up. Otherwise it returns zero.
func (s *stall) lost(p *bridge.Packet) time.Duration {
	switch {
	case p.Track != s.track || !p.Arrived().After(s.assumedAt):
	case p.Time >= s.assumed-stallTolerance:
		s.since = time.Time{}
	case s.since.IsZero():
		s.since = p.Arrived()
	case p.Arrived().Sub(s.since) >= catchUpTime:
		lost := s.assumed + p.Arrived().Sub(s.assumedAt) - p.Time
		*s = stall{track: s.track, assumed: p.Time, assumedAt: p.Arrived()}
		return lost
	}
	return 0
}
