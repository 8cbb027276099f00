package asfplay

import (
	"context"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// A step in the send times beyond maxPause is a jump in the clock, and is not waited for.
	// Without audio, a step forward of up to asftrack.MaxSlide is a slide that stays on
	// screen.
	maxPause = 30 * time.Second
	// minLength keeps a loop of one frame from spinning.
	minLength = 40 * time.Millisecond
	// The fast start does not wait for a stream that has no frame this far into a file.
	maxOpening = 5 * time.Second
	// After the fast start, each step is lengthened by 1/slowDownDivisor until the lead is
	// used up.
	slowDownDivisor = 5
)

// Pacer holds packets until their send times.
type Pacer struct {
	// Lead is how far ahead of real time they may start, and Drift the fraction by
	// which their clock may run fast.
	Lead  time.Duration
	Drift float64

	due     time.Time // of the latest packet
	last    uint32
	step    time.Duration // about how long the latest lasts
	spliced bool
	noAudio bool
	early   time.Duration // the lead from the fast start, which Wait has yet to use up
}

// Splice says that the next packet is on another clock. It is scheduled right after the last
// one, so that Lead is not granted twice.
func (p *Pacer) Splice() { p.spliced = true }

// Expect gives the pacer the header of the packets that follow.
func (p *Pacer) Expect(h *asf.Header) {
	p.noAudio = asftrack.IsSilent(h)
}

// advance works out when the next packet is due.
func (p *Pacer) advance(sendTime uint32) {
	step := time.Duration(int32(sendTime-p.last)) * time.Millisecond
	switch {
	case p.due.IsZero() || p.spliced:
		p.due, p.spliced = p.due.Add(p.step), false
		if earliest := time.Now().Add(-p.Lead); p.due.Before(earliest) {
			p.due = earliest
		}
	case step.Abs() <= maxPause, p.noAudio && step > 0 && step <= asftrack.MaxSlide:
		p.step = min(step, time.Second)
		p.due = p.due.Add(step - time.Duration(p.Drift*float64(step)))
	}
	p.last = sendTime
}

// sendNow lets a packet go at once. Later packets return to their own times gradually, so
// that no pause follows.
func (p *Pacer) sendNow(sendTime uint32) {
	p.advance(sendTime)
	p.early = max(time.Until(p.due), 0)
}

// Wait returns when a packet is due.
func (p *Pacer) Wait(ctx context.Context, sendTime uint32) error {
	p.advance(sendTime)
	p.early = max(p.early-max(p.step, 0)/slowDownDivisor, 0)
	if wait := time.Until(p.due) - p.early; wait > 0 {
		timer := time.NewTimer(wait)
		defer timer.Stop()
		select {
		case <-timer.C:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

// span measures how long a file plays. The header can't be trusted for that: it may be a
// broadcast's, or describe more than the file has.
type span struct {
	header  *asf.Header
	demuxer *asf.Demuxer
	buf     []asf.Frame
	frames  int
	streams map[uint8]*streamSpan

	begun               bool
	firstSent, lastSent uint32
}

type streamSpan struct {
	first, last time.Duration
	steps       int
}

func newSpan(h *asf.Header) *span {
	return &span{header: h, demuxer: asf.NewDemuxer(h), streams: make(map[uint8]*streamSpan)}
}

func (s *span) add(packet []byte) (err error) {
	s.buf, err = s.demuxer.Demux(s.buf[:0], packet)
	defer s.demuxer.Recycle(s.buf...)
	s.frames += len(s.buf)
	for _, f := range s.buf {
		if stream := s.streams[f.Stream]; stream != nil {
			stream.last, stream.steps = max(stream.last, f.Time), stream.steps+1
		} else if kind := s.header.Stream(f.Stream).Type; kind == asf.AudioMedia || kind == asf.VideoMedia {
			s.streams[f.Stream] = &streamSpan{first: f.Time, last: f.Time}
		}
	}
	return err
}

func (s *span) sent(sendTime uint32) {
	if !s.begun {
		s.begun, s.firstSent = true, sendTime
	}
	s.lastSent = sendTime
}

// opening reports whether an audio or video stream has yet to have its first frame.
func (s *span) opening() bool {
	return time.Duration(s.lastSent-s.firstSent)*time.Millisecond < maxOpening && slices.ContainsFunc(s.header.Streams, func(stream asf.Stream) bool {
		return (stream.Type == asf.AudioMedia || stream.Type == asf.VideoMedia) && s.streams[stream.Number] == nil
	})
}

// length returns the least shift in time at which the file can repeat without any stream
// overlapping itself.
func (s *span) length() time.Duration {
	length := minLength
	if len(s.streams) == 0 {
		length += time.Duration(s.lastSent-s.firstSent) * time.Millisecond
	}
	for _, stream := range s.streams {
		plays := stream.last - stream.first
		length = max(length, plays+plays/time.Duration(max(stream.steps, 1)))
	}
	return length.Round(time.Millisecond)
}
