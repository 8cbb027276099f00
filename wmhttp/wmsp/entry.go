package wmsp

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/asfbridge"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
	"github.com/wmbridge/wmbridge/wmhttp/internal/framing"
)

const (
	// minPacketSize leaves room for a payload's largest usual extensions.
	minPacketSize = 512
	// Attributes above bulkySize, such as cover art, are the first to go from a
	// header that is too large.
	bulkySize = 1 << 10
)

// entry is content as a client has been told of it: a playlist entry, in the
// specification's terms. It outlasts any sources that send the same streams.
type entry struct {
	format *bridge.Format
	header *asf.Header
	raw    []byte
	muxer  *asf.Muxer // nil for a file
}

func newEntry(format *bridge.Format) (*entry, error) {
	source, err := asfbridge.Header(format)
	if err != nil {
		return nil, fmt.Errorf("the stream has no ASF header: %w", err)
	}
	h := source.AsBroadcast()
	h.File.PacketSize = min(max(h.File.PacketSize, minPacketSize), maxPayloadSize)
	raw, err := marshalSmall(h)
	if err != nil {
		return nil, err
	}
	return &entry{format: format, header: h, raw: raw, muxer: asf.NewMuxer(h)}, nil
}

// marshalSmall takes from h what it can spare, if it would not fit one $H. FFmpeg
// fails on a header in several.
func marshalSmall(h *asf.Header) ([]byte, error) {
	raw, err := h.MarshalBinary()
	if len(raw) > maxPayloadSize {
		h.Attributes = slices.DeleteFunc(slices.Clone(h.Attributes), func(a asf.Attribute) bool { return len(a.Value) > bulkySize })
		return h.MarshalBinary()
	}
	return raw, err
}

// carries reports whether a client that has e's header can play the content of
// next. Telling it of a change would stop some players, so it is told only when
// it must be.
func (e *entry) carries(next *entry) bool {
	extensions := func(s asf.Stream) []asf.ExtensionSystem {
		if s.Extended == nil {
			return nil
		}
		return s.Extended.Extensions
	}
	// A header with DRM names a key, which may be another.
	if e.header.Protected() || next.header.Protected() {
		return bytes.Equal(e.raw, next.raw)
	}
	differs := func(a asf.Stream) bool {
		b := next.header.Stream(a.Number)
		if b == nil {
			return true
		}
		ax, ay, _ := e.header.PixelAspect(&a)
		bx, by, _ := next.header.PixelAspect(b)
		return a.Type != b.Type || a.Encrypted != b.Encrypted || ax != bx || ay != by ||
			!bytes.Equal(a.TypeData, b.TypeData) || !bytes.Equal(a.ErrorCorrectionData, b.ErrorCorrectionData) ||
			!slices.EqualFunc(extensions(a), extensions(*b), func(x, y asf.ExtensionSystem) bool { return x.ID == y.ID && x.Size == y.Size })
	}
	return len(e.header.Streams) == len(next.header.Streams) && !slices.ContainsFunc(e.header.Streams, differs)
}

// appendHeader appends $M, for a client that takes it, and $H.
func (e *entry) appendHeader(b []byte, client agent, number uint32) []byte {
	incarnation := uint8(number - 1)
	if client.takesMetadata() {
		b = appendObject(b, framing.Metadata, incarnation, metadata(number, e.header.File.Broadcast, e.header.Content))
	}
	return appendObject(b, framing.Header, incarnation, e.raw)
}

// data returns p as $D packets, with zeros for the fields that count a client's
// packets. All clients with the same packet size and preroll share the bytes.
func (e *entry) data(p *bridge.Packet, padded bool) []byte {
	if padded { // many times the packet's size, and too rare to be worth keeping
		return e.encode(p, true)
	}
	file := e.header.File
	encoding := bridge.Encoding{Name: "mmsh", Variant: uint64(file.Preroll.Milliseconds())<<32 | uint64(file.PacketSize)}
	return p.Encoded(encoding, func(p *bridge.Packet) []byte { return e.encode(p, false) })
}

func (e *entry) encode(p *bridge.Packet, padded bool) []byte {
	size, frame := e.header.File.PacketSize, asfbridge.Frame(p)
	// ASF allows extensions of 247 bytes. Far larger ones would crowd out the frame.
	if len(frame.Extensions) > size/2 {
		frame.Extensions = nil
	}
	overhead := 48 + len(frame.Extensions) // of a $D, or a little more
	b := make([]byte, 0, len(frame.Data)+(len(frame.Data)/(size-overhead)+1)*overhead)
	err := e.muxer.Mux(frame, p.Number(), p.Edge(), func(packet *asf.Packet) (err error) {
		if padded {
			packet.Pad(size)
		}
		b, err = appendData(b, packet)
		return err
	})
	if err != nil {
		return nil // the frame is above ASF's limit, or of a stream that the header lacks
	}
	return b
}
