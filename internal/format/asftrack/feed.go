package asftrack

import (
	"errors"
	"math"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// maxPacketSpan is the longest duration that a data packet can state (ASF 5.2.2).
	maxPacketSpan = math.MaxUint16 * time.Millisecond
	// Audio fills a data packet within maxAudioSpan, even at the lowest bitrates.
	maxAudioSpan = 6 * time.Second
)

// Feed writes an ASF stream to a point. It is not safe for concurrent use.
type Feed struct {
	source  *bridge.Source
	demuxer *asf.Demuxer
	format  *bridge.Format
	preroll time.Duration
	slack   time.Duration // the smallest Slack of any frame so far
	// A frame that is further than maxOffset into its data packet is on another clock.
	maxOffset time.Duration
	frames    []asf.Frame
	packets   []*bridge.Packet
}

// NewFeed returns a feed into source.
func NewFeed(source *bridge.Source) *Feed { return &Feed{source: source} }

// Header starts new content, whose clock may start anywhere.
func (f *Feed) Header(b []byte) (*bridge.Format, error) {
	h, err := asf.ParseHeader(b)
	if err != nil {
		return nil, err
	}
	format, err := Format(h)
	if err != nil {
		return nil, err
	}
	if err := CheckPictures(format); err != nil {
		return nil, err
	}
	f.demuxer, f.format, f.preroll, f.slack = asf.NewDemuxer(h), format, h.File.Preroll, h.File.Preroll
	f.maxOffset = maxPacketSpan
	if !IsSilent(h) {
		f.maxOffset = maxAudioSpan
	}
	return format, f.source.SetFormat(format)
}

// Packet takes a data packet. If it is damaged, the intact frames before the damage are
// still published.
func (f *Feed) Packet(b []byte) error {
	if f.demuxer == nil {
		return errors.New("a data packet came before any header")
	}
	var err error
	f.frames, err = f.demuxer.Demux(f.frames[:0], b)
	f.packets = f.packets[:0]
	for _, frame := range f.frames {
		f.packets = append(f.packets, f.convert(frame, frame.Time-f.frames[0].Time))
	}
	if err := f.source.Write(f.packets...); err != nil {
		return err
	}
	return err
}

// convert returns the packet for a frame whose time is offset after the first frame of its
// data packet.
func (f *Feed) convert(frame asf.Frame, offset time.Duration) *bridge.Packet {
	p := Packet(f.format, frame)
	track, _ := f.format.Track(p.Track)
	// A frame that is sent after it is due shows that the send times mean nothing.
	if (track.Kind == bridge.Video || track.Kind == bridge.Audio) && frame.Slack >= 0 {
		f.slack = min(f.slack, frame.Slack)
		// At a low bitrate one data packet holds seconds of frames, and the later ones
		// are early by more than the preroll.
		if offset < 0 || offset > f.maxOffset {
			offset = 0
		}
		p.Early = min(frame.Slack, f.preroll+offset) - f.slack
	}
	return p
}
