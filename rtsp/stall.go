package rtsp

import (
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// A packet is overdue if it is more than stallTolerance behind the claim, and
	// a source has catchUpTime to get past such packets.
	stallTolerance = 500 * time.Millisecond
	catchUpTime    = time.Second
)

// stall notices a source that goes on where it had stopped.
//
// A join, and filler for sound, take the timeline to run on while the source is
// silent. That holds for a new source, and for one that sends its backlog in a
// burst. One that was paused would have all it sends squeezed or left out, for as
// long again as it was silent.
type stall struct {
	track     int           // the one that is watched
	claimed   time.Duration // how far the player's clock was taken to be
	claimedAt time.Time
	since     time.Time // when the first of a run of overdue packets arrived
}

// claim records that the player has been told that the time is at.
func (s *stall) claim(at time.Duration, now time.Time) { s.claimed, s.claimedAt = at, now }

// lost returns how far the player's clock has run ahead of p, once it is clear
// that the source will not make that up. Otherwise it returns zero.
func (s *stall) lost(p *bridge.Packet) time.Duration {
	switch {
	case p.Track != s.track || !p.Arrived().After(s.claimedAt):
	case p.Time >= s.claimed-stallTolerance:
		s.since = time.Time{}
	case s.since.IsZero():
		s.since = p.Arrived()
	case p.Arrived().Sub(s.since) >= catchUpTime:
		lost := s.claimed + p.Arrived().Sub(s.claimedAt) - p.Time
		*s = stall{track: s.track, claimed: p.Time, claimedAt: p.Arrived()}
		return lost
	}
	return 0
}
