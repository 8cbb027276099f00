package wmsp

import (
	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/format/framing"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// entry is a playlist entry: the ASF header that a client has been sent. It
// stays the same when the source changes to another with the same streams.
type entry struct {
	format *bridge.Format
	header *asf.Header
	raw    []byte
	muxer  *asf.Muxer // nil for a file
}

func newEntry(format *bridge.Format) (*entry, error) {
	// The header must fit in one $H, since FFmpeg fails on one that is split.
	h, raw, err := asftrack.PlayerHeader(format, maxPayloadSize, maxPayloadSize)
	if err != nil {
		return nil, err
	}
	return &entry{format: format, header: h, raw: raw, muxer: asf.NewMuxer(h)}, nil
}

// appendHeader appends $M, if the client supports it, and $H.
func (e *entry) appendHeader(b []byte, client agent, number uint32) []byte {
	incarnation := uint8(number - 1)
	if client.takesMetadata() {
		b = appendObject(b, framing.Metadata, incarnation, metadata(number, e.header.File.Broadcast, e.header.Content))
	}
	return appendObject(b, framing.Header, incarnation, e.raw)
}

// data returns p as $D packets, with the per-client counters left zero. All
// clients with the same packet size and preroll share the bytes.
func (e *entry) data(p *bridge.Packet, padded bool) []byte {
	if padded { // padded packets are many times larger, and too rare to be worth caching
		return e.encode(p, true)
	}
	file := e.header.File
	encoding := bridge.Encoding{Name: "mmsh", Variant: uint64(file.Preroll.Milliseconds())<<32 | uint64(file.PacketSize)}
	return p.Encoded(encoding, func(p *bridge.Packet) []byte { return e.encode(p, false) })
}

func (e *entry) encode(p *bridge.Packet, padded bool) []byte {
	size, frame := e.header.File.PacketSize, asftrack.Frame(p)
	// ASF allows extensions of 247 bytes. Drop far larger ones, which would
	// leave no room for the frame.
	if len(frame.Extensions) > size/2 {
		frame.Extensions = nil
	}
	overhead := 48 + len(frame.Extensions) // bytes per $D, rounded up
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
