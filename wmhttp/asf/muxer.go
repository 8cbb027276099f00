package asf

import (
	"fmt"
	"math"
	"time"
)

// Muxer splits frames into data packets. Each packet holds one frame or a
// fragment of one. So a frame never waits for the next, and its packets do not
// depend on neighbouring frames. A Muxer is safe for concurrent use.
type Muxer struct {
	packetSize int
	preroll    time.Duration
	spreads    map[uint8]spread
}

// NewMuxer returns a muxer for the packets that follow h.
func NewMuxer(h *Header) *Muxer {
	m := &Muxer{packetSize: h.File.PacketSize, preroll: h.File.Preroll, spreads: make(map[uint8]spread)}
	for i := range h.Streams {
		m.spreads[h.Streams[i].Number] = newSpread(&h.Streams[i])
	}
	return m
}

// maxMuxedSize bounds the total size of one frame's packets. Each packet repeats
// the extensions, so with little room left for data they could take gigabytes.
const maxMuxedSize = 4 * MaxFrameSize

// uncorrected is the empty error correction data that all players expect
// (5.2.1).
var uncorrected = []byte{correctionPresent | 2, 0, 0}

// Mux calls emit with each packet of f. The packet is valid until emit returns.
// Number is the frame's sequence number in its stream (the media object number),
// and send is the packets' send time.
//
// The packets have no padding. Their payloads have explicit lengths, so a
// receiver can pad them with zeros, or emit can call Pad.
func (m *Muxer) Mux(f Frame, number uint32, send time.Duration, emit func(*Packet) error) error {
	spread, ok := m.spreads[f.Stream]
	if !ok {
		return fmt.Errorf("asf: the header has no stream %d", f.Stream)
	}
	if len(f.Data) > MaxFrameSize {
		return fmt.Errorf("asf: a frame of stream %d has %d bytes, and the limit is %d", f.Stream, len(f.Data), MaxFrameSize)
	}
	replicated := make([]byte, replicatedSize, replicatedSize+len(f.Extensions))
	le.PutUint32(replicated, uint32(len(f.Data)))
	le.PutUint32(replicated[4:], uint32((f.Time + m.preroll).Milliseconds()))
	replicated = append(replicated, f.Extensions...)

	template := Packet{
		ErrorCorrection: uncorrected,
		Layout: Layout{
			Padding: widthFor(m.packetSize, Word), PayloadLength: widthFor(m.packetSize, Word),
			Number: Byte, Offset: DWord, Replicated: widthFor(len(replicated), Byte),
		},
		SendTime: uint32(max(send, 0).Milliseconds()),
		Payloads: []Payload{{Stream: f.Stream, Key: f.Key, Number: number & math.MaxUint8, Replicated: replicated}},
	}
	room := m.packetSize - template.size()
	if room < 1 || len(f.Data)/room > maxMuxedSize/m.packetSize {
		return fmt.Errorf("asf: packets of %d bytes have too little room for a frame of %d bytes with %d of extensions",
			m.packetSize, len(f.Data), len(f.Extensions))
	}
	data := spread.apply(f.Data)
	for offset := 0; offset < len(data); offset += room {
		p := template
		p.Payloads[0].Offset, p.Payloads[0].Data = uint32(offset), data[offset:min(offset+room, len(data))]
		if err := emit(&p); err != nil {
			return err
		}
	}
	return nil
}
