package bridge

import (
	"errors"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/awake"
)

// Source is one peer's right to write to a point. Its methods are safe for
// concurrent use.
type Source struct {
	point *Point
	peer  Peer
	since time.Time
	// publisher means that it came by Claim.
	publisher bool
	done      chan struct{}

	// The point's mutex guards the rest.
	err            error
	format         *Format
	opening        *opening // nil once the format's clock is placed on the timeline
	heard          time.Time
	paused         bool
	packets, bytes uint64
	cadence        cadence
	backSince      time.Time // when it began to wait for a standby's place
}

// SetFormat describes the packets that follow, whose clock may start anywhere.
// It puts the point on the air.
func (s *Source) SetFormat(f *Format) error {
	p := s.point
	p.lockForWriting()
	defer p.deliverAndUnlock()
	if s.err != nil {
		return s.err
	}
	now := time.Now()
	s.cadence = newCadence(f, s.cadence.interval)
	s.feed(nil, now)
	if s.waiting() {
		s.format, s.heard, s.paused = f, now, false
		return nil
	}
	s.begin(f)
	s.hear(now)
	return nil
}

// begin makes the timeline follow a new clock of s.
func (s *Source) begin(f *Format) {
	p := s.point
	if p.writer != nil {
		p.writer.release()
	}
	p.timeline.splice()
	p.writer, s.format, s.opening, s.backSince = s, f, &opening{awaited: p.timeline.awaited(f)}, time.Time{}
}

// Write publishes packets that are stamped with the source's own clock. With no
// packets, it only shows that the source is alive.
//
// The first packets of a format that follows another are held until each track
// has sent one, and for 2.5 s at most.
func (s *Source) Write(packets ...*Packet) error {
	p := s.point
	p.lockForWriting()
	defer p.deliverAndUnlock()
	if s.err != nil {
		return s.err
	}
	if s.format == nil {
		return errors.New("packets came before their format")
	}
	now := time.Now()
	s.feed(packets, now)
	if s.waiting() && !s.takesBack(packets, now) {
		s.heard, s.paused = now, false
		return nil
	}
	if standby := p.standby; standby != nil && standby != s && len(packets) > 0 {
		p.log.Info("the source is back", "source", s.peer)
		standby.end(ErrReplaced)
	}
	if p.writer != s {
		s.begin(s.format)
	}
	s.hear(now)
	stamped := packets
	for i, packet := range packets {
		track, ok := s.format.Track(packet.Track)
		if !ok {
			continue
		}
		s.packets++
		s.bytes += uint64(len(packet.Data))
		if a := (arrival{packet: packet, track: track, paces: s.format.paces(track), at: now}); s.opening != nil {
			s.hold(a)
			stamped = packets[i+1:]
		} else {
			p.timeline.stamp(a)
		}
	}
	if len(stamped) > 0 {
		p.send(sinkCall{packets: stamped})
	}
	return nil
}

// Pause says that the source has lost its connection, and may come back by
// writing again. Meanwhile the point counts as having none.
func (s *Source) Pause() {
	s.point.mu.Lock()
	defer s.point.deliverAndUnlock()
	if s.err == nil {
		s.release()
		s.paused = true
		s.point.startLingering()
	}
}

// Close gives up the point.
func (s *Source) Close() {
	s.point.mu.Lock()
	defer s.point.deliverAndUnlock()
	if s.err == nil {
		s.end(ErrClosed)
	}
}

// Done is closed once the source has lost the point.
func (s *Source) Done() <-chan struct{} { return s.done }

// Err returns ErrReplaced, ErrDisconnected or ErrClosed once Done is closed, and
// nil before.
func (s *Source) Err() error {
	s.point.mu.Lock()
	defer s.point.mu.Unlock()
	return s.err
}

func (s *Source) sending() bool { return !s.paused && awake.Since(s.heard) < s.patience() }

// patience is how long the source may be silent, and still count as sending.
func (s *Source) patience() time.Duration {
	return max(TakeoverAfter, s.cadence.interval+intervalMargin)
}

// feed notes that the source has sent packets, which may be none.
func (s *Source) feed(packets []*Packet, now time.Time) {
	s.cadence.observe(packets, now)
	if p := s.point; s != p.standby {
		p.fed, p.fedFor = now, s.cadence.interval
	}
}

func (s *Source) hear(now time.Time) {
	p := s.point
	s.heard, s.paused = now, false
	p.stopLingering()
	if p.format != s.format {
		p.format = s.format
		p.send(sinkCall{format: s.format})
	}
}

func (s *Source) end(err error) {
	s.release()
	s.err = err
	close(s.done)
	if p := s.point; s == p.standby {
		p.standby = nil
	} else {
		p.source = nil
	}
	s.point.startLingering()
}
