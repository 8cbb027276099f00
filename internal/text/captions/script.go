package captions

import (
	"cmp"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	maxStreamNumber = 127
	// maxBlock is the longest audio frame that encoders send. A cue further
	// ahead of the stream than this comes from before a broadcast delay, and may
	// belong to a broadcast that has not started here yet.
	maxBlock = 3 * time.Second
)

// Source returns a sink for an ASF stream. It extracts cues from the stream's
// script commands, and inserts cues from other sources as script commands. Call
// it once.
func (c *Captions) Source(next bridge.Sink) bridge.Sink {
	c.script.next = next
	return &c.script
}

// Resume makes c take over from old in the middle of a format, which has played
// from PTS start to PTS edge. Captions in the ASF header keep their times, and a
// script stream that was announced to players stays. Call it before the sink
// from Source is given that format.
func (c *Captions) Resume(old *Captions, start, edge time.Duration) {
	old.script.mu.Lock()
	wanted, written := old.script.wanted, old.script.written
	old.script.mu.Unlock()
	s := &c.script
	s.mu.Lock()
	defer s.mu.Unlock()
	s.resumes, s.start, s.edge, s.written = true, start, edge, written
	s.wanted = s.wanted || wanted && !s.never
}

// scriptTrack is the sink that Source returns.
type scriptTrack struct {
	captions *Captions
	next     bridge.Sink

	mu      sync.Mutex
	in, out *bridge.Format
	// track is the number of the script stream for cues, or zero if there is
	// none yet.
	track      int
	extensions []byte
	wanted     bool // add a script stream if the source has none
	never      bool // never insert cues
	// scheduled holds the header's captions, timed from start.
	scheduled []asf.ScriptCommand
	start     time.Duration
	begun     bool
	resumes   bool // the next format has already played from start to edge
	// pending holds the cues whose time the stream has not reached, sorted by
	// time.
	pending []module.Cue

	edge, written time.Duration
	broadcast     broadcast // the current or last broadcast
	aired         bool      // at least one broadcast has started
	onAir         bool      // the broadcast is still running
}

func (s *scriptTrack) SetFormat(f *bridge.Format) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.in, s.begun, s.scheduled = f, false, nil
	if h, err := asftrack.Header(f); err == nil {
		for _, c := range h.Scripts {
			c.Time -= h.File.Preroll
			if isCaption(c) {
				s.scheduled = append(s.scheduled, c)
			}
		}
		slices.SortStableFunc(s.scheduled, func(a, b asf.ScriptCommand) int { return cmp.Compare(a.Time, b.Time) })
	}
	if s.resumes {
		s.resumes, s.begun = false, true
		s.goOnAir(s.edge)
		s.scheduled = slices.DeleteFunc(s.scheduled, func(c asf.ScriptCommand) bool { return s.start+c.Time <= s.edge })
	}
	s.publishFormat()
}

// publishFormat passes the format on. It adds a script stream if one is wanted,
// and removes the header's captions if text plugins have to filter them.
func (s *scriptTrack) publishFormat() {
	s.out, s.track, s.extensions = s.in, 0, nil
	defer func() { s.next.SetFormat(s.out) }()
	h, err := asftrack.Header(s.in)
	if err != nil {
		return
	}
	changed := s.captions.filtered && slices.ContainsFunc(h.Scripts, isCaption)
	if changed {
		h.Scripts, s.wanted = slices.DeleteFunc(h.Scripts, isCaption), !s.never
	}
	if i := slices.IndexFunc(h.Streams, func(s asf.Stream) bool { return s.Type == asf.CommandMedia }); i >= 0 {
		s.track, s.extensions = int(h.Streams[i].Number), blankExtensions(h.Streams[i].Extended)
	}
	for number := uint8(1); s.wanted && s.track == 0 && number <= maxStreamNumber; number++ {
		if h.Stream(number) == nil {
			h.Streams, s.track, changed = append(h.Streams, asf.Stream{Number: number, Type: asf.CommandMedia}), int(number), true
		}
	}
	if changed {
		if s.out, err = asftrack.Format(h); err != nil {
			s.out = &bridge.Format{} // unfiltered captions must not reach players
		}
	}
}

// blankExtensions returns zeroed payload extensions of the sizes that a stream
// declares.
func blankExtensions(x *asf.ExtendedStream) (b []byte) {
	if x == nil {
		return nil
	}
	for _, system := range x.Extensions {
		size := int(system.Size)
		if system.Size == asf.VariableSize {
			size = 2 // a length of zero
		}
		b = append(b, make([]byte, size)...)
	}
	return b
}

func (s *scriptTrack) End() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.in, s.out, s.onAir, s.resumes = nil, nil, false, false
	s.next.End()
}

func (s *scriptTrack) Publish(packets ...*bridge.Packet) {
	for _, c := range s.forward(packets) {
		// Without text plugins the command has already been forwarded, so its
		// cue is only recorded.
		if text, _ := PlainText(c); s.captions.filtered {
			s.captions.Add(c.Time, 0, text)
		} else {
			s.captions.record(c.Time, 0, text)
		}
	}
	s.captions.transcribe(maxPending)
}

// forward passes packets on, and returns the captions that are due.
func (s *scriptTrack) forward(packets []*bridge.Packet) (due []asf.ScriptCommand) {
	s.mu.Lock()
	defer s.mu.Unlock()
	from := 0
	for i, p := range packets {
		switch track, _ := s.in.Track(p.Track); track.Kind {
		case bridge.Video, bridge.Audio:
			if !s.begun {
				s.begun, s.start = true, p.Time
				s.goOnAir(p.Time)
			}
			for ; len(s.pending) > 0 && s.pending[0].Time <= p.Time; s.pending = s.pending[1:] {
				s.next.Publish(packets[from:i]...)
				from = i
				s.write(s.pending[0])
			}
			s.edge = max(s.edge, p.Time)
		case bridge.Text:
			c, err := asf.ParseScriptCommand(asftrack.Frame(p))
			if err == nil && !isCaption(c) {
				s.captions.copy.add(c)
			} else if err == nil {
				due = append(due, c)
				if s.captions.filtered {
					s.next.Publish(packets[from:i]...)
					from = i + 1
					continue
				}
			}
			s.keepMonotonic(p)
		default:
		}
	}
	s.next.Publish(packets[from:]...)
	for ; s.begun && len(s.scheduled) > 0 && s.start+s.scheduled[0].Time <= s.edge; s.scheduled = s.scheduled[1:] {
		c := s.scheduled[0]
		c.Time = s.start + max(c.Time, 0)
		due = append(due, c)
	}
	return due
}

// keepMonotonic keeps the script stream's PTS from decreasing, since both the
// source and insert write to it.
func (s *scriptTrack) keepMonotonic(p *bridge.Packet) {
	if p.Track == s.track {
		p.Time = max(p.Time, s.written)
		s.written = p.Time
	}
}

// insert writes a cue once the stream has reached its time. If it were written
// earlier, keepMonotonic would delay the following commands to its time, and
// players that join in between would miss it.
func (s *scriptTrack) insert(cue module.Cue) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.never:
	case s.in != nil && cue.Time <= s.edge:
		s.write(cue)
	default:
		s.pending = insertInOrder(s.pending, cue)
		s.pending = s.pending[max(len(s.pending)-maxPending, 0):]
	}
}

func (s *scriptTrack) write(cue module.Cue) {
	if s.track == 0 && !s.wanted {
		s.wanted = true
		s.publishFormat()
	}
	// A player ignores a command whose time has passed.
	frame := Command(max(cue.Time, s.edge), cue.Text).Frame(uint8(s.track))
	p := &bridge.Packet{Track: s.track, Time: frame.Time, Data: frame.Data, Extensions: s.extensions}
	s.keepMonotonic(p)
	s.next.Publish(p)
}

func (s *scriptTrack) now() (time.Duration, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.edge, s.in != nil || s.resumes
}

func (s *scriptTrack) goOnAir(at time.Duration) {
	if !s.onAir {
		s.aired, s.onAir, s.broadcast = true, true, broadcast{began: time.Now(), start: at}
		s.pending = slices.DeleteFunc(s.pending, func(c module.Cue) bool { return c.Time+c.Duration <= at })
	}
}

// latestBroadcast returns the latest broadcast, which may have ended. A cue with
// a time before reach can't belong to a later broadcast.
func (s *scriptTrack) latestBroadcast() (b broadcast, reach time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.aired {
		return s.broadcast, math.MinInt64
	}
	return s.broadcast, s.edge + maxBlock
}
