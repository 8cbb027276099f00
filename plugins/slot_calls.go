package plugins

import (
	"fmt"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// filterFormat returns f, which may be nil, as the plugin changes it.
func (s *slot) filterFormat(f *bridge.Format) *bridge.Format {
	// The result from an instance stays valid after that instance has failed.
	if f == s.formatIn && (s.formatBy == s.current && s.current != nil || s.current == nil && s.formatBy != nil) {
		return s.formatOut
	}
	s.formatIn, s.formatOut, s.formatBy = f, f, nil
	if f == nil {
		return nil
	}
	stage := s.chain.scope.stage
	for s.current != nil {
		m, err := s.current.tracks(f.Tracks, metadataOf(stage, f))
		described := f
		if err == nil && m != nil {
			if described, err = withMetadata(stage, f, *m); err != nil {
				err = s.current.annotate(fmt.Errorf("its metadata does not fit a header: %w", err))
			}
		}
		if err == nil {
			s.formatOut, s.formatBy = described, s.current
			return described
		}
		s.fail(err)
	}
	if s.blocks() {
		var err error
		if s.formatOut, err = withMetadata(stage, f, nil); err != nil {
			s.formatOut = nil
		}
	}
	return s.formatOut
}

// packet runs p through the plugin, and on down the chain.
func (s *slot) packet(p *bridge.Packet, t *trackState) {
	c := s.chain
	if s.pending != nil && p.Key && t.kind == kindVideo {
		s.takeOver()
	}
	for s.ready(t.kind) {
		out, verdict, err := s.call(p, t.kind)
		if err != nil {
			s.fail(err)
			continue
		}
		s.count(out, verdict)
		for _, next := range out {
			c.push(s.index+1, next)
		}
		return
	}
	if s.blocks() && t.kind&s.wanted() != 0 {
		t.broken = true
		return
	}
	c.push(s.index+1, p)
}

// ready reports whether the plugin is running and gets packets of this kind. It
// first gives a new instance its tracks.
func (s *slot) ready(kind kinds) bool {
	if s.chain.stale {
		s.chain.publishFormat()
	}
	return s.current != nil && kind&s.current.delivered != 0
}

// noteCall counts an input packet, and ends a replacement's probation.
func (s *slot) noteCall() {
	s.reporter.in.Add(1)
	s.calls++
	if s.calls == probationPackets {
		s.standby.close()
		s.standby = nil
	}
}

func (s *slot) call(p *bridge.Packet, kind kinds) ([]*bridge.Packet, uint32, error) {
	s.noteCall()
	if s.calls%timingSample != 0 && !s.chain.set.offline {
		return s.current.packet(&s.chain.scope, p, kind)
	}
	start := time.Now()
	out, verdict, err := s.current.packet(&s.chain.scope, p, kind)
	s.reporter.noteTime(time.Since(start))
	return out, verdict, err
}

// count updates the counters after a call.
func (s *slot) count(out []*bridge.Packet, verdict uint32) {
	r := s.reporter
	r.out.Add(uint64(len(out)))
	switch verdict {
	case verdictDrop:
		r.dropped.Add(1)
	case verdictChanged:
		r.changed.Add(1)
		fallthrough
	default:
		out = out[:len(out)-1]
	}
	s.countEmitted(out)
}

func (s *slot) countEmitted(emitted []*bridge.Packet) {
	for _, p := range emitted {
		if p.Track == cueTrack {
			s.reporter.cues.Add(1)
		} else {
			s.reporter.emitted.Add(1)
		}
	}
}

// flush calls on_flush, and passes its output down the chain.
func (s *slot) flush() {
	if s.current == nil || s.formatBy != s.current {
		return
	}
	out, err := s.current.flush(&s.chain.scope)
	if err != nil {
		s.fail(err)
		return
	}
	s.sendEmitted(out)
}

// sendEmitted counts emitted packets, and passes them down the chain.
func (s *slot) sendEmitted(emitted []*bridge.Packet) {
	s.reporter.out.Add(uint64(len(emitted)))
	s.countEmitted(emitted)
	for _, p := range emitted {
		s.chain.push(s.index+1, p)
	}
}
