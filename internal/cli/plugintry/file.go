package plugintry

import (
	"fmt"
	"io"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/text/captions"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	packetSize = 4096
	preroll    = 3 * time.Second
	// maxPending bounds the packets that are held until the last track is
	// announced.
	maxPending = 1 << 14
)

// tee passes a stream to observer and then to next. observer must not keep or
// change the packets.
type tee struct{ observer, next bridge.Sink }

func (t tee) SetFormat(f *bridge.Format) { t.observer.SetFormat(f); t.next.SetFormat(f) }
func (t tee) End()                       { t.observer.End(); t.next.End() }

func (t tee) Publish(packets ...*bridge.Packet) {
	t.observer.Publish(packets...)
	t.next.Publish(packets...)
}

// fileSink writes a stage's stream as ASF, using its first complete format.
type fileSink struct {
	w       io.Writer
	writer  *asf.Writer
	header  *asf.Header
	pending []asf.Frame
	err     error
}

func (s *fileSink) SetFormat(f *bridge.Format) {
	if s.w == nil || s.header != nil || f.Partial || s.err != nil {
		return
	}
	s.header, s.err = headerOf(f)
	if s.err == nil {
		s.writer, s.err = asf.NewWriter(s.w, s.header)
	}
	for _, frame := range s.pending {
		s.write(frame)
	}
}

func (s *fileSink) Publish(packets ...*bridge.Packet) {
	for _, p := range packets {
		frame := asftrack.Frame(p)
		if p.Track == 0 {
			frame = captions.Command(p.Time, string(p.Data)).Frame(1)
		}
		if s.writer != nil {
			s.write(frame)
		} else if s.w != nil && len(s.pending) < maxPending {
			s.pending = append(s.pending, frame)
		}
	}
}

func (*fileSink) End() {}

func (s *fileSink) write(frame asf.Frame) {
	if s.err == nil && s.header.Stream(frame.Stream) != nil {
		s.err = s.writer.WriteFrame(frame)
	}
}

func headerOf(f *bridge.Format) (*asf.Header, error) {
	if f.Header != nil {
		return asftrack.Header(f)
	}
	h := &asf.Header{File: asf.FileProperties{PacketSize: packetSize, Preroll: preroll}, Content: asf.Content{Title: f.Title}}
	for _, t := range f.Tracks {
		s := asf.Stream{Type: asf.CommandMedia}
		if t.Kind != bridge.Text {
			var err error
			if s, err = asftrack.Stream(t); err != nil {
				return nil, fmt.Errorf("%s can't be written as ASF", t.Codec)
			}
		}
		s.Number = uint8(max(t.ID, 1))
		h.Streams = append(h.Streams, s)
	}
	return h.AsBroadcast(), nil
}
