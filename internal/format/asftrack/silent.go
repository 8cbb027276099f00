package asftrack

import (
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// Content with no audio may be a slide show, which has nothing to send between its slides.
const (
	// MaxSlide is the longest wait for the next slide.
	MaxSlide = 10 * time.Minute
	// KeepAlivePeriod is how often a push sends an empty packet between slides. A server ends
	// a push that has sent no data packet for a minute (MS-WMHTTP 3.2.2).
	KeepAlivePeriod = 20 * time.Second
)

// IsSilent reports whether a header declares no audio.
func IsSilent(h *asf.Header) bool {
	return !slices.ContainsFunc(h.Streams, func(s asf.Stream) bool { return s.Type == asf.AudioMedia })
}

// EmptyPacket returns an ASF packet with no payloads.
func EmptyPacket(sendTime uint32) *asf.Packet {
	return &asf.Packet{
		ErrorCorrection: []byte{0x82, 0, 0}, SendTime: sendTime,
		Layout: asf.Layout{Number: asf.Byte, Offset: asf.DWord, Replicated: asf.Byte, PayloadLength: asf.Word},
	}
}
