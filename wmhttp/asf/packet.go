package asf

import "math"

// Layout gives the width of each optional field of a packet (5.2.2).
type Layout struct {
	Length, Sequence, Padding  Width
	Number, Offset, Replicated Width
	// PayloadLength is Absent in a packet with a single payload, which runs to
	// the padding.
	PayloadLength Width
}

// Packet is a data packet (5.2).
//
//	[error correction] flags [length] [sequence] [padding length]
//	send time, duration, [payload count] payloads [padding]
type Packet struct {
	// ErrorCorrection is the error correction flags byte and its data, or empty.
	ErrorCorrection []byte
	Layout          Layout
	Sequence        uint32
	Padding         int
	SendTime        uint32 // milliseconds
	Duration        uint16 // milliseconds
	// Payloads is empty in a parity packet.
	Payloads []Payload
	// Opaque is all that follows the error correction data of a parity packet.
	Opaque []byte
}

// Payload is a frame or a fragment of one, or several small frames if it is
// compressed (5.2.3).
type Payload struct {
	Stream uint8
	Key    bool
	Number uint32 // the frame's media object number
	// Offset is the position of Data in the frame. In a compressed payload it is
	// the first frame's presentation time.
	Offset uint32
	// Replicated is the frame's size, presentation time and extensions. In a
	// compressed payload it is one byte, the time from one frame to the next.
	Replicated []byte
	Data       []byte
}

// Compressed reports whether Data is a sequence of frames, each preceded by a
// length byte.
func (p *Payload) Compressed() bool { return len(p.Replicated) == 1 }

const (
	correctionPresent = 0x80
	correctionWidth   = 0x60
	correctionOpaque  = 0x10
	correctionLength  = 0x0F
	keyFlag           = 0x80
	maxPayloads       = 0x3F
	replicatedSize    = 8 // without extensions
)

// parity reports whether the packet holds opaque data instead of payloads (5.2.1).
func (p *Packet) parity() bool {
	return len(p.ErrorCorrection) > 0 && p.ErrorCorrection[0]&correctionOpaque != 0
}

// StripPadding removes the padding, as streaming protocols do. A packet with a
// single payload gets an explicit length, since otherwise a receiver that pads
// it again would take the zeros for data. If that would make the packet larger,
// it is left unchanged.
func (p *Packet) StripPadding() {
	if p.Padding == 0 {
		return
	}
	stripped := *p
	stripped.Padding, stripped.Layout.Padding = 0, Absent
	if p.Layout.PayloadLength == Absent && p.Layout.Length == Absent {
		stripped.Layout.Length = Word
		if stripped.size() > math.MaxUint16 {
			stripped.Layout.Length = DWord
		}
	}
	if stripped.size() <= p.size() {
		*p = stripped
	}
}

// Shift adds ms milliseconds to every timestamp in the packet, in place.
func (p *Packet) Shift(ms uint32) {
	p.SendTime += ms
	for i := range p.Payloads {
		if payload := &p.Payloads[i]; payload.Compressed() {
			payload.Offset += ms
		} else if len(payload.Replicated) >= replicatedSize {
			le.PutUint32(payload.Replicated[4:], le.Uint32(payload.Replicated[4:])+ms)
		}
	}
}

// Pad sets the padding that fills the packet to packetSize bytes.
func (p *Packet) Pad(packetSize int) {
	p.Padding = max(packetSize-(p.size()-p.Padding), 0)
}
