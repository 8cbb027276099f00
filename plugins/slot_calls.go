package plugins

import (
	"fmt"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// describe returns f, which may be nil, as the plugin leaves it.
func (s *slot) describe(f *bridge.Format) *bridge.Format {
	// What an instance made of a format stands after it has failed.
	if f == s.seen && (s.describer == s.current && s.current != nil || s.current == nil && s.describer != nil) {
		return s.described
	}
	s.seen, s.described, s.describer = f, f, nil
	if f == nil {
		return nil
	}
	stage := s.chain.scope.stage
	for s.current != nil {
		m, err := s.current.tracks(f.Tracks, metadataOf(stage, f))
		described := f
		if err == nil && m != nil {
			if described, err = withMetadata(stage, f, *m); err != nil {
				err = s.current.blame(fmt.Errorf("its metadata does not fit a header: %w", err))
			}
		}
		if err == nil {
			s.described, s.describer = described, s.current
			return described
		}
		s.fail(err)
	}
	if s.blocks() {
		var err error
		if s.described, err = withMetadata(stage, f, nil); err != nil {
			s.described = nil
		}
	}
	return s.described
}

// packet runs p through the plugin, and on down the chain.
func (s *slot) packet(p *bridge.Packet, t *trackState) {
	c := s.chain
	if s.pending != nil && p.Key && t.kind == kindVideo {
		s.takeOver()
	}
	for {
		// A new instance hears of the tracks before it gets a packet.
		if c.stale {
			c.describe()
		}
		if s.current == nil || t.kind&s.current.kinds == 0 {
			break
		}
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

func (s *slot) call(p *bridge.Packet, kind kinds) ([]*bridge.Packet, uint32, error) {
	s.reporter.in.Add(1)
	if s.calls++; s.calls == probation {
		s.standby.close()
		s.standby = nil
	}
	if s.calls%timingSample != 0 && !s.chain.set.offline {
		return s.current.packet(&s.chain.scope, p, kind)
	}
	start := time.Now()
	out, verdict, err := s.current.packet(&s.chain.scope, p, kind)
	s.reporter.took.Add(int64(time.Since(start)))
	s.reporter.timed.Add(1)
	return out, verdict, err
}

// count records what came of a call.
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

// flush sends on what the plugin has held back.
func (s *slot) flush() {
	if s.current == nil || s.describer != s.current {
		return
	}
	out, err := s.current.flush(&s.chain.scope)
	if err != nil {
		s.fail(err)
		return
	}
	s.reporter.out.Add(uint64(len(out)))
	s.countEmitted(out)
	for _, p := range out {
		s.chain.push(s.index+1, p)
	}
}
