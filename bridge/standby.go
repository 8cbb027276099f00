package bridge

import (
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/internal/awake"
)

const (
	// A point starves once its source has been silent for starveAfter, which leaves a
	// standby time to be on the air within 2 s. Packets that last long, up to
	// maxSupply, give it their own length and supplyMargin.
	starveAfter  = 1600 * time.Millisecond
	supplyMargin = 800 * time.Millisecond
	maxSupply    = 10 * time.Second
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

func (p *Point) starved() bool { return awake.Since(p.fed) > max(starveAfter, p.fedFor+supplyMargin) }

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

// supply is what a track's packets were in the last write that had any.
type supply struct {
	at    time.Time
	until time.Duration // the time of the latest
	lasts time.Duration
}

// feed notes that the point's own source has sent packets. Of a source with a low
// bitrate, they may have to last for seconds. The next are due when the first track
// runs out, however far another is ahead.
func (s *Source) feed(packets []*Packet, now time.Time) {
	p := s.point
	if s == p.standby {
		return
	}
	if p.fed = now; len(packets) == 0 {
		return
	}
	least := time.Duration(-1)
	for _, track := range s.format.Tracks {
		if !s.format.paces(track) {
			continue
		}
		if have, ok := s.resupply(track, packets, now); ok && (least < 0 || have.lasts < least) {
			least = have.lasts
		}
	}
	if least >= 0 {
		p.fedFor = least
	}
}

// resupply takes those of packets that are of track. It reports whether the track
// has sent any lately.
func (s *Source) resupply(track Track, packets []*Packet, now time.Time) (supply, bool) {
	old, known := s.supplies[track.ID]
	next, first, size := supply{}, time.Duration(0), 0
	for _, packet := range packets {
		if packet.Track != track.ID {
			continue
		}
		if next.at.IsZero() {
			next, first = supply{at: now, until: packet.Time}, packet.Time
		}
		next.until, size = max(next.until, packet.Time), size+len(packet.Data)
	}
	if next.at.IsZero() {
		return old, known && now.Sub(old.at) < maxPacketDuration
	}
	next.lasts = next.until - first
	if known {
		next.lasts = max(next.lasts, next.until-old.until)
	} else if track.Kind == Audio && track.Bitrate > 0 {
		next.lasts = max(next.lasts, time.Duration(size)*8*time.Second/time.Duration(track.Bitrate))
	}
	if next.lasts > maxSupply {
		next.lasts = 0 // the clock has jumped
	}
	s.supplies[track.ID] = next
	return next, true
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
	if now.Sub(s.heard) > TakeoverAfter || s.backSince.IsZero() {
		s.backSince = now
	}
	isVideo := func(t Track) bool { return t.Kind == Video }
	return !slices.ContainsFunc(s.format.Tracks, isVideo) || now.Sub(s.backSince) > maxKeyframeWait ||
		slices.ContainsFunc(packets, func(packet *Packet) bool {
			track, _ := s.format.Track(packet.Track)
			return packet.Key && isVideo(track)
		})
}
