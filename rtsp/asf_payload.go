package rtsp

import (
	"encoding/binary"
	"math"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// An ASF packet, or a fragment of one, follows a header (MS-RTSP 2.2.1.3):
//
//	| S | L | R | D | I | 3 bits | length or offset, 24 bits |
const (
	payloadASF    = 96
	payloadRTX    = 97
	asfClockRate  = 1000
	asfHeaderSize = 4
	asfKeyframe   = 0x80 // S
	asfWhole      = 0x40 // L
	rtpMarker     = 0x80
)

// appendASF appends an ASF packet as framed RTP packets. The fields that differ
// between players are left zero.
func appendASF(b, packet []byte, key bool) []byte {
	const room = maxPayloadSize - asfHeaderSize
	for offset := 0; offset < len(packet); offset += room {
		part := packet[offset:min(offset+room, len(packet))]
		flags, field, marked := uint32(0), offset, byte(payloadASF)
		if key {
			flags = asfKeyframe
		}
		if len(part) == len(packet) {
			// The specification excludes this header from the length. FFmpeg includes it,
			// and would otherwise cut four bytes off each packet.
			flags, field = flags|asfWhole, asfHeaderSize+len(packet)
		}
		if offset+len(part) == len(packet) {
			marked |= rtpMarker
		}
		b = appendFrameHeader(b, 0, rtpHeaderSize+asfHeaderSize+len(part))
		b = append(append(b, 2<<6, marked), make([]byte, rtpHeaderSize-2)...)
		b = append(binary.BigEndian.AppendUint32(b, flags<<24|uint32(field)), part...)
	}
	return b
}

// appendUnpadded appends p with no padding (2.2.1.4), and with an explicit packet length
// instead of a padding length. FFmpeg does not restore the padding, and would otherwise
// read into the next packet.
func appendUnpadded(b []byte, p asf.Packet, packetSize int) ([]byte, error) {
	p.Padding, p.Layout.Padding, p.Layout.Length = 0, asf.Absent, asf.Word
	if packetSize > math.MaxUint16 {
		p.Layout.Length = asf.DWord
	}
	out, err := p.AppendBinary(b)
	if len(out)-len(b) <= packetSize {
		return out, err
	}
	// The packet is too full for a length field, so it needs a few bytes of padding at
	// most.
	p.Layout.Length = asf.Absent
	if out, err = p.AppendBinary(b); len(out)-len(b) < packetSize {
		p.Layout.Padding = asf.Byte
		p.Pad(packetSize)
		return p.AppendBinary(b)
	}
	return out, err
}

// livePackets returns a frame of a live stream as framed RTP packets. All players
// with the same packet size and preroll share the bytes.
func (c *content) livePackets(p *bridge.Packet) []byte {
	file := c.header.File
	encoding := bridge.Encoding{Name: "x-asf-pf", Variant: uint64(file.Preroll.Milliseconds())<<32 | uint64(file.PacketSize)}
	return p.Encoded(encoding, func(p *bridge.Packet) (framed []byte) {
		frame := asftrack.Frame(p)
		if len(frame.Extensions) > file.PacketSize/2 {
			frame.Extensions = nil // far more than ASF allows, and would leave no room for the frame
		}
		var raw []byte
		err := c.muxer.Mux(frame, p.Number(), p.Edge(), func(packet *asf.Packet) (err error) {
			raw, err = appendUnpadded(raw[:0], *packet, file.PacketSize)
			framed = appendASF(framed, raw, p.Key)
			return err
		})
		if err != nil {
			return nil // the frame is above ASF's limit, or of a stream that the header lacks
		}
		return framed
	})
}
