package wmsp

import (
	"encoding/binary"
	"fmt"

	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/format/framing"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// The fields of the MMS data packet inside $D, $H and $M (2.2.3.1.2).
const (
	incarnationOffset = framing.HeaderSize + 4
	flagsOffset       = framing.HeaderSize + 5
	maxPayloadSize    = framing.MaxBodySize - framing.MMSHeaderSize

	// MPlayer reads only up to the first comma, so broadcast comes first.
	liveFeatures = `features="broadcast,playlist"`
	fileFeatures = `features="seekable"`
)

func appendMMSHeader(b []byte, t framing.Type, location uint32, incarnation, flags uint8, payloadSize int) []byte {
	b = framing.AppendHeader(b, t, framing.MMSHeaderSize+payloadSize)
	b = append(binary.LittleEndian.AppendUint32(b, location), incarnation, flags)
	return binary.LittleEndian.AppendUint16(b, uint16(framing.MMSHeaderSize+payloadSize))
}

// appendObject appends a header or metadata, split into as few packets as
// possible.
func appendObject(b []byte, t framing.Type, incarnation uint8, object []byte) []byte {
	for location, flags := uint32(0), uint8(framing.FlagFirst); flags&framing.FlagLast == 0; location++ {
		n := min(len(object), maxPayloadSize)
		if location > 0 {
			flags = 0
		}
		if n == len(object) {
			flags |= framing.FlagLast
		}
		b = append(appendMMSHeader(b, t, location, incarnation, flags, n), object[:n]...)
		object = object[n:]
	}
	return b
}

// appendData appends an ASF packet as a $D, with the per-client counters left
// zero.
func appendData(b []byte, packet *asf.Packet) ([]byte, error) {
	start := len(b)
	b, err := packet.AppendBinary(appendMMSHeader(b, framing.Data, 0, 0, 0, 0))
	if err != nil {
		return b[:start], err
	}
	appendMMSHeader(b[:start], framing.Data, 0, 0, 0, len(b)-start-framing.HeaderSize-framing.MMSHeaderSize)
	return b, nil
}

// metadata returns the payload of $M (2.2.3.6).
func metadata(entry uint32, live bool, content asf.Content) []byte {
	source := "broadcast-id=0, " + fileFeatures
	if live {
		source = "broadcast-id=1, " + liveFeatures
	}
	return fmt.Appendf(nil, "playlist-gen-id=%d, %s\x00%s", entry, source, asftrack.ContentDescription(content))
}
