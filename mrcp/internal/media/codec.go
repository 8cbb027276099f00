// Package media sends and receives mono audio and DTMF over RTP.
package media

import (
	"encoding/binary"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/g711"
)

// The encodings, as SDP names them.
const (
	PCMU   = "PCMU"
	PCMA   = "PCMA"
	L16    = "L16"
	Events = "telephone-event"
)

// Codec is an RTP payload format.
type Codec struct {
	Type uint8
	Name string
	Rate int
}

// Format is the negotiated codecs. Events is zero if DTMF can't be sent.
type Format struct{ Audio, Events Codec }

// Codecs returns the codecs to offer, best first.
func Codecs() []Codec {
	return []Codec{{96, L16, 16000}, {0, PCMU, 8000}, {8, PCMA, 8000}, {97, L16, 8000}, {101, Events, 8000}, {102, Events, 16000}}
}

func (c Codec) encode(samples []int16) []byte {
	payload := make([]byte, 0, 2*len(samples))
	for _, s := range samples {
		payload = binary.BigEndian.AppendUint16(payload, uint16(s))
	}
	// G.711 fails only on an odd number of bytes.
	switch c.Name {
	case PCMU:
		payload, _ = g711.Mulaw(payload).Marshal()
	case PCMA:
		payload, _ = g711.Alaw(payload).Marshal()
	}
	return payload
}

func (c Codec) decode(payload []byte) []int16 {
	switch c.Name {
	case PCMU:
		var linear g711.Mulaw
		linear.Unmarshal(payload)
		payload = linear
	case PCMA:
		var linear g711.Alaw
		linear.Unmarshal(payload)
		payload = linear
	}
	samples := make([]int16, len(payload)/2)
	for i := range samples {
		samples[i] = int16(binary.BigEndian.Uint16(payload[2*i:]))
	}
	return samples
}
