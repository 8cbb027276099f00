package encoder

import (
	"context"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// A step in the send times beyond maxPause is a jump, and is not waited for.
	maxPause = 30 * time.Second
	// minLength keeps a loop of one frame from spinning.
	minLength = 40 * time.Millisecond
)

// Pacer holds packets until their send times.
type Pacer struct {
	// Lead is how far ahead of real time they may start, and Drift the fraction by
	// which their clock may run fast.
	Lead  time.Duration
	Drift float64

	due  time.Time // of the latest packet
	last uint32
}

// Wait returns when a packet is due.
func (p *Pacer) Wait(ctx context.Context, sendTime uint32) error {
	step := time.Duration(int32(sendTime-p.last)) * time.Millisecond
	switch {
	case p.due.IsZero():
		p.due = time.Now().Add(-p.Lead)
	case step.Abs() <= maxPause:
		p.due = p.due.Add(step - time.Duration(p.Drift*float64(step)))
	}
	p.last = sendTime
	if wait := time.Until(p.due); wait > 0 {
		timer := time.NewTimer(wait)
		defer timer.Stop()
		select {
		case <-timer.C:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

// span measures how long a file plays. Its header can't be asked: it may be a
// broadcast's, or describe more than is there.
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

// length is the least shift after which no stream overlaps its previous pass.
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
