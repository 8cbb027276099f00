package bridge

import (
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/awake"
)

const (
	// A point starves once its source has been silent for starveAfter, which leaves a
	// standby time to be on the air within 2 s. A slow source is given longer.
	starveAfter = 1600 * time.Millisecond
	// A source that is back waits at most this long for its keyframe.
	maxKeyframeWait = 10 * time.Second
)

// Starved reports whether the point has heard nothing from a source, other than a
// standby, for longer than one that is well would pause.
func (p *Point) Starved() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.starved()
}

func (p *Point) starved() bool { return awake.Since(p.fed) > max(starveAfter, p.fedFor+intervalMargin) }

// ClaimStandby makes peer the source of a starved point, in place of any other
// standby. It keeps no one from Claim, and does not end the point's own source. It
// ends with ErrReplaced when that sends a keyframe, or any packet if it has no
// video. If the point is not starved, the error is ErrReplaced too.
func (p *Point) ClaimStandby(peer Peer) (*Source, error) {
	p.mu.Lock()
	defer p.deliverAndUnlock()
	if p.closed {
		return nil, ErrClosed
	} else if !p.starved() {
		return nil, ErrReplaced
	}
	if p.standby != nil {
		p.standby.end(ErrReplaced)
	}
	p.standby = p.newSource(peer)
	return p.standby, nil
}

// Standby describes the standby, if there is one.
func (p *Point) Standby() (SourceStatus, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.standby.status()
}

// waiting reports whether a standby has the point's air in place of s.
func (s *Source) waiting() bool {
	p := s.point
	return p.standby != nil && p.standby != s && p.writer == p.standby
}

// takesBack reports whether a waiting source can go on the air with packets.
func (s *Source) takesBack(packets []*Packet, now time.Time) bool {
	if len(packets) == 0 {
		return false
	}
	if now.Sub(s.heard) > s.patience() || s.backSince.IsZero() {
		s.backSince = now
	}
	isVideo := func(t Track) bool { return t.Kind == Video }
	return !slices.ContainsFunc(s.format.Tracks, isVideo) || now.Sub(s.backSince) > maxKeyframeWait ||
		slices.ContainsFunc(packets, func(packet *Packet) bool {
			track, _ := s.format.Track(packet.Track)
			return packet.Key && isVideo(track)
		})
}
