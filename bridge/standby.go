package bridge

import (
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/awake"
)

const (
	// A point is starved once its source has been silent for starveAfter, which leaves a
	// standby time to be on the air within 2 s. A slow source is given longer.
	starveAfter = 1600 * time.Millisecond
	// A source that has returned waits at most this long for a keyframe before it replaces
	// the standby.
	maxKeyframeWait = 10 * time.Second
)

// Starved reports whether the point's own source has been silent for longer than a healthy
// one would be. What a standby sends does not count.
func (p *Point) Starved() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.starved()
}

func (p *Point) starved() bool {
	return awake.Since(p.lastInput) > max(starveAfter, p.inputInterval+intervalMargin)
}

// ClaimStandby makes peer the standby of a starved point: a fallback source that is
// broadcast until the point's own source returns. It replaces any other standby, does not
// block Claim, and does not end the point's own source. The standby ends with ErrReplaced
// when that source sends a keyframe, or any packet if it has no video. If the point is not
// starved, the error is ErrReplaced too.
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

// displaced reports whether the fallback is being broadcast instead of s.
func (s *Source) displaced() bool {
	p := s.point
	return p.standby != nil && p.standby != s && p.writer == p.standby
}

// canResume reports whether a displaced source can go back on the air with packets.
func (s *Source) canResume(packets []*Packet, now time.Time) bool {
	if len(packets) == 0 {
		return false
	}
	if now.Sub(s.heard) > s.silenceLimit() || s.returnedAt.IsZero() {
		s.returnedAt = now
	}
	isVideo := func(t Track) bool { return t.Kind == Video }
	return !slices.ContainsFunc(s.format.Tracks, isVideo) || now.Sub(s.returnedAt) > maxKeyframeWait ||
		slices.ContainsFunc(packets, func(packet *Packet) bool {
			track, _ := s.format.Track(packet.Track)
			return packet.Key && isVideo(track)
		})
}
