package captions

import (
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// Transcoded returns the sink for an ASF stream that is transcoded from the source, and so
// has no script stream. It adds one, with every cue and with the source's other script
// commands, such as URLs. Call it at most once, before any packet flows.
func (c *Captions) Transcoded(next bridge.Sink) bridge.Sink {
	c.copy = &scriptCopy{next: next}
	return c.copy
}

// scriptCopy is the sink that Transcoded returns. A nil one takes no commands.
type scriptCopy struct {
	next bridge.Sink

	mu      sync.Mutex
	track   int                 // the number of the script stream, or zero off the air
	pending []asf.ScriptCommand // those whose time the stream has not reached, sorted by time
	edge    time.Duration       // the greatest time so far
}

// SetFormat always declares the script stream, so that the first cue changes no header.
func (s *scriptCopy) SetFormat(f *bridge.Format) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.track = 0
	if h, err := asftrack.Header(f); err == nil {
		number := uint8(len(h.Streams) + 1)
		for h.Stream(number) != nil {
			number++
		}
		h.Streams = append(h.Streams, asf.Stream{Number: number, Type: asf.CommandMedia})
		if withScripts, err := asftrack.Format(h); err == nil {
			f, s.track = withScripts, int(number)
		}
	}
	s.next.SetFormat(f)
}

func (s *scriptCopy) End() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.track, s.pending = 0, nil
	s.next.End()
}

func (s *scriptCopy) Publish(packets ...*bridge.Packet) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range packets {
		s.edge = max(s.edge, p.Time)
	}
	s.next.Publish(packets...)
	for ; s.track != 0 && len(s.pending) > 0 && s.pending[0].Time <= s.edge; s.pending = s.pending[1:] {
		command := s.pending[0]
		if s.edge-command.Time > maxDuration { // It is from before this stream began.
			continue
		}
		command.Time = s.edge // A player ignores a command whose time has passed.
		frame := command.Frame(uint8(s.track))
		s.next.Publish(&bridge.Packet{Track: s.track, Time: frame.Time, Data: frame.Data})
	}
}

// add queues a command until the stream reaches its time.
func (s *scriptCopy) add(command asf.ScriptCommand) {
	if s == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	at := len(s.pending)
	for at > 0 && s.pending[at-1].Time > command.Time {
		at--
	}
	s.pending = slices.Insert(s.pending, at, command)
	s.pending = s.pending[max(len(s.pending)-maxPending, 0):]
}
