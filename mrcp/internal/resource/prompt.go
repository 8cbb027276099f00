package resource

import (
	"cmp"
	"slices"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/mrcp/internal/ssml"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// prompt is a SPEAK request and its playback position.
type prompt struct {
	id       uint32
	size     int
	killable bool
	segments []ssml.Segment
	style    ssml.Style
	rate     int

	index    int           // of the segment being spoken
	offset   int           // in samples; beyond the segment's end after a jump
	end      int           // the index of the first segment that is not to be spoken
	budget   int           // how many more samples may be spoken; negative for no limit
	lengths  map[int]int   // in samples, of the segments already passed
	clips    map[int]*clip // by segment index, for the current sentence and the next
	carry    []int16       // less than a frame, waiting for the next segment
	lastMark string
}

// clip is the synthesized audio of one segment of text.
type clip struct {
	cancel  func()
	ready   bool
	samples []int16
	err     error
}

// styleOf returns a segment's style, combined with the request's.
func (p *prompt) styleOf(s ssml.Segment) ssml.Style {
	return ssml.Style{
		Voice:    cmp.Or(s.Style.Voice, p.style.Voice),
		Language: cmp.Or(s.Style.Language, p.style.Language),
		Speed:    min(max(s.Style.Speed*p.style.Speed, ssml.MinSpeed), ssml.MaxSpeed),
		Gain:     s.Style.Gain * p.style.Gain,
	}
}

// wanted returns the indexes of the next two segments that need synthesis.
func (p *prompt) wanted() []int {
	var indexes []int
	for i := p.index; i < p.end && len(indexes) < 2; i++ {
		if p.segments[i].Text != "" {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

// keep cancels and discards all clips but those with the given indexes.
func (p *prompt) keep(indexes ...int) {
	for i, t := range p.clips {
		if !slices.Contains(indexes, i) {
			t.cancel()
			delete(p.clips, i)
		}
	}
}

func (p *prompt) finished() bool { return p.index >= p.end || p.budget == 0 }

// frame returns the next frame, or nil if it is not ready or there are no more.
// It calls marked for each mark that it passes.
func (p *prompt) frame(marked func()) ([]int16, error) {
	size := pcm.Count(pcm.Frame, p.rate)
	for len(p.carry) < size && !p.finished() {
		segment, t := p.segments[p.index], p.clips[p.index]
		length, gain := pcm.Count(segment.Pause, p.rate), min(p.styleOf(segment).Gain, ssml.MaxGain)
		switch {
		case segment.Text != "" && (t == nil || !t.ready):
			return nil, nil
		case segment.Text != "" && t.err != nil:
			return nil, t.err
		case segment.Text != "":
			length = len(t.samples)
		case segment.Mark != "" && p.offset == 0:
			p.lastMark = segment.Mark
			marked()
		}
		for ; p.offset < length && len(p.carry) < size && p.budget != 0; p.offset++ {
			var sample int16
			if t != nil {
				sample = pcm.Clip(float64(t.samples[p.offset]) * gain)
			}
			p.carry, p.budget = append(p.carry, sample), max(p.budget-1, -1)
		}
		if p.offset >= length {
			p.lengths[p.index] = length
			p.index, p.offset = p.index+1, p.offset-length
		}
	}
	if len(p.carry) == 0 {
		return nil, nil
	}
	frame := make([]int16, size)
	copy(frame, p.carry)
	p.carry = nil
	return frame, nil
}

// move applies the Jump-Size and Speak-Length of a request, and reports whether it
// jumped back to the start.
func (p *prompt) move(v values) (restarted bool, refused *refusal) {
	jump, _ := parseSpan(v["Jump-Size"])
	length, _ := parseSpan(v["Speak-Length"])
	if jump.unit == "tag" && p.find(jump) == len(p.segments) {
		return false, refuse(wire.StatusUnsupportedValue, field("Jump-Size", v["Jump-Size"]))
	}
	switch jump.unit {
	case "":
	case "second":
		p.offset += jump.count * p.rate
		for p.offset < 0 && p.index > 0 {
			p.index--
			p.offset += p.lengths[p.index]
		}
		p.offset = max(p.offset, 0)
	default:
		p.index, p.offset = p.find(jump), 0
	}
	switch length.unit {
	case "":
	case "second":
		p.end, p.budget = len(p.segments), length.count*p.rate
	default:
		p.end, p.budget = p.find(length), -1
		if length.unit == "tag" && p.end < p.index {
			p.end = len(p.segments)
		}
	}
	return jump.count < 0 && p.index == 0 && p.offset == 0, nil
}

// find returns the index of the segment that a span of marks, sentences or
// paragraphs leads to, or len(p.segments) if there is none.
func (p *prompt) find(s span) int {
	if len(p.segments) == 0 {
		return 0
	}
	here := p.segments[min(p.index, len(p.segments)-1)]
	i := slices.IndexFunc(p.segments, func(segment ssml.Segment) bool {
		switch s.unit {
		case "sentence":
			return segment.Sentence >= here.Sentence+s.count
		case "paragraph":
			return segment.Paragraph >= here.Paragraph+s.count
		}
		return segment.Mark == s.mark
	})
	if i < 0 {
		return len(p.segments)
	}
	return i
}
