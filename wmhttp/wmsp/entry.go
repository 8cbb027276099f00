package wmsp

import (
	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/format/framing"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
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
	// FFmpeg fails on a header in several $H.
	h, raw, err := asftrack.PlayerHeader(format, maxPayloadSize, maxPayloadSize)
	if err != nil {
		return nil, err
	}
	return &entry{format: format, header: h, raw: raw, muxer: asf.NewMuxer(h)}, nil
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
	size, frame := e.header.File.PacketSize, asftrack.Frame(p)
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
