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
	// publisher means that the source used Claim, and not ClaimReserved or ClaimStandby.
	publisher bool
	done      chan struct{}

	// The point's mutex guards the rest.
	err            error
	format         *Format
	startBuffer    *startBuffer // nil once the source's timeline offset is known
	heard          time.Time
	paused         bool
	packets, bytes uint64
	cadence        cadence
	returnedAt     time.Time // when it began to wait for a keyframe, to replace the standby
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
	s.noteInput(nil, now)
	if s.displaced() {
		s.format, s.heard, s.paused = f, now, false
		return nil
	}
	s.begin(f)
	s.markOnAir(now)
	return nil
}

// begin makes s the source that the timeline follows, with a clock that starts anew.
func (s *Source) begin(f *Format) {
	p := s.point
	if p.writer != nil {
		p.writer.flushStart()
	}
	p.timeline.splice()
	p.writer, s.format, s.startBuffer, s.returnedAt = s, f, &startBuffer{awaited: p.timeline.awaited(f)}, time.Time{}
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
	s.noteInput(packets, now)
	if s.displaced() && !s.canResume(packets, now) {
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
	s.markOnAir(now)
	stamped := packets
	for i, packet := range packets {
		track, ok := s.format.Track(packet.Track)
		if !ok {
			continue
		}
		s.packets++
		s.bytes += uint64(len(packet.Data))
		if a := (arrival{packet: packet, track: track, drivesClock: s.format.drivesClock(track), at: now}); s.startBuffer != nil {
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
		s.flushStart()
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

func (s *Source) sending() bool { return !s.paused && awake.Since(s.heard) < s.silenceLimit() }

// silenceLimit is how long the source may be silent, and still count as sending.
func (s *Source) silenceLimit() time.Duration {
	return max(TakeoverAfter, s.cadence.interval+intervalMargin)
}

// noteInput records that the source has written packets, which may be none.
func (s *Source) noteInput(packets []*Packet, now time.Time) {
	s.cadence.observe(packets, now)
	if p := s.point; s != p.standby {
		p.lastInput, p.inputInterval = now, s.cadence.interval
	}
}

// markOnAir records that s is alive and is being broadcast, and tells the sink its format
// if that is new.
func (s *Source) markOnAir(now time.Time) {
	p := s.point
	s.heard, s.paused = now, false
	p.stopLingering()
	if p.format != s.format {
		p.format = s.format
		p.send(sinkCall{format: s.format})
	}
}

func (s *Source) end(err error) {
	s.flushStart()
	s.err = err
	close(s.done)
	if p := s.point; s == p.standby {
		p.standby = nil
	} else {
		p.source = nil
	}
	s.point.startLingering()
}
