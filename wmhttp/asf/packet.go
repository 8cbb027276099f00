package asf

import (
	"errors"
	"fmt"
	"math"
)

// Width is how many bytes code a field of a packet: none, 1, 2 or 4. The
// specification calls it a length type.
type Width uint8

// The widths.
const (
	Absent Width = iota
	Byte
	Word
	DWord
)

func (w Width) size() int { return [...]int{0, 1, 2, 4}[w&3] }

func (d *decoder) field(w Width) uint32 {
	switch w & 3 {
	case Byte:
		return uint32(d.u8())
	case Word:
		return uint32(d.u16())
	case DWord:
		return d.u32()
	default:
		return 0
	}
}

func (e *encoder) field(what string, w Width, v uint32) {
	if size := w.size(); size < 4 && v>>(8*size) != 0 && e.err == nil {
		e.err = fmt.Errorf("asf: a packet's %s is %d, which does not fit in %d bytes", what, v, size)
	}
	e.b = le.AppendUint32(e.b, v)[:len(e.b)+w.size()]
}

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
	// ErrorCorrection is the flags byte and the data behind it, or empty.
	ErrorCorrection []byte
	Layout          Layout
	Sequence        uint32
	Padding         int
	SendTime        uint32 // milliseconds
	Duration        uint16 // milliseconds
	// Payloads is empty in a parity packet, whose content is opaque.
	Payloads []Payload
}

// Payload is a frame or a fragment of one, or several small frames if it is
// compressed (5.2.3).
type Payload struct {
	Stream uint8
	Key    bool
	Number uint32 // of the frame
	// Offset is the place of Data in the frame. In a compressed payload it is
	// the first frame's presentation time.
	Offset uint32
	// Replicated is the frame's size, presentation time and extensions. In a
	// compressed payload it is one byte, the time from one frame to the next.
	Replicated []byte
	Data       []byte
}

// Compressed reports whether Data is a run of frames, each behind a length byte.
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

// Unmarshal reads a packet of a stream whose packets have packetSize bytes. The
// padding may have been stripped from b, whether or not the fields say so. The
// result points into b, and reuses the memory of p.Payloads.
//
// After an error, p holds the payloads that were whole.
func (p *Packet) Unmarshal(b []byte, packetSize int) error {
	*p = Packet{Payloads: p.Payloads[:0]}
	d := decoder{b: b}
	if len(b) > 0 && b[0]&correctionPresent != 0 {
		if b[0]&correctionWidth != 0 {
			return fmt.Errorf("asf: a packet has the reserved error correction flags 0x%02X", b[0])
		}
		p.ErrorCorrection = d.bytes(1 + int(b[0]&correctionLength))
		if b[0]&correctionOpaque != 0 && !d.short {
			return nil
		}
	}
	length, multiple := p.unmarshalFields(&d, packetSize)
	if d.short {
		return fmt.Errorf("asf: a packet of %d bytes is cut off inside its own header", len(b))
	}
	start, end := int64(len(b)-len(d.b)), length-int64(p.Padding)
	if p.Padding < 0 || end < start || length > int64(packetSize) {
		return fmt.Errorf("asf: a packet claims %d bytes with %d of padding, where the packet size is %d", length, p.Padding, packetSize)
	}
	d.b = b[start:min(end, int64(len(b)))]
	p.Padding = max(len(b)-int(end), 0)

	count := 1
	if multiple {
		flags := d.u8()
		count, p.Layout.PayloadLength = int(flags&maxPayloads), Width(flags>>6)
		if p.Layout.PayloadLength == Absent {
			return errors.New("asf: a packet has several payloads and no lengths for them")
		}
	}
	for i := range count {
		if err := p.unmarshalPayload(&d); err != nil {
			return fmt.Errorf("asf: payload %d of %d in a packet %w", i+1, count, err)
		}
	}
	p.Padding += len(d.b)
	return nil
}

// unmarshalFields reads the payload parsing information.
func (p *Packet) unmarshalFields(d *decoder, packetSize int) (length int64, multiple bool) {
	flags, properties := d.u8(), d.u8()
	p.Layout = Layout{
		Sequence: Width(flags >> 1 & 3), Padding: Width(flags >> 3 & 3), Length: Width(flags >> 5 & 3),
		Replicated: Width(properties & 3), Offset: Width(properties >> 2 & 3), Number: Width(properties >> 4 & 3),
	}
	length = int64(packetSize)
	if p.Layout.Length != Absent {
		length = int64(d.field(p.Layout.Length))
	}
	p.Sequence, p.Padding = d.field(p.Layout.Sequence), int(d.field(p.Layout.Padding))
	p.SendTime, p.Duration = d.u32(), d.u16()
	return length, flags&1 != 0
}

func (p *Packet) unmarshalPayload(d *decoder) error {
	stream := d.u8()
	payload := Payload{
		Stream: stream & streamNumberMask, Key: stream&keyFlag != 0,
		Number: d.field(p.Layout.Number), Offset: d.field(p.Layout.Offset),
	}
	payload.Replicated = d.bytes(int(d.field(p.Layout.Replicated)))
	size := len(d.b)
	if p.Layout.PayloadLength != Absent {
		size = int(d.field(p.Layout.PayloadLength))
	}
	payload.Data = d.bytes(size)
	if d.short {
		return errors.New("runs past its end")
	}
	if n := len(payload.Replicated); n > 1 && n < replicatedSize {
		return fmt.Errorf("has %d bytes of replicated data, too few for a size and a time", n)
	}
	p.Payloads = append(p.Payloads, payload)
	return nil
}

// AppendBinary appends the packet, with its padding, to b.
func (p *Packet) AppendBinary(b []byte) ([]byte, error) {
	e, l := encoder{b: b}, p.Layout
	e.bytes(p.ErrorCorrection)
	multiple := l.PayloadLength != Absent
	e.u8(bit(multiple, 0) | uint8(l.Sequence&3<<1|l.Padding&3<<3|l.Length&3<<5))
	e.u8(uint8(l.Replicated&3 | l.Offset&3<<2 | l.Number&3<<4 | Byte<<6))
	if l.Length != Absent {
		e.field("length", l.Length, uint32(p.size()))
	}
	e.field("sequence", l.Sequence, p.Sequence)
	// Behind payloads with lengths, a reader can infer the padding (8.2.15).
	if l.Padding != Absent || !multiple {
		e.field("padding", l.Padding, uint32(p.Padding))
	}
	e.u32(p.SendTime)
	e.u16(p.Duration)
	if multiple {
		e.check("the number of payloads in a packet", len(p.Payloads), maxPayloads)
		e.u8(uint8(len(p.Payloads)) | uint8(l.PayloadLength<<6))
	} else if len(p.Payloads) != 1 {
		return b, fmt.Errorf("asf: a packet with no payload lengths has %d payloads", len(p.Payloads))
	}
	for i := range p.Payloads {
		payload := &p.Payloads[i]
		e.u8(payload.Stream&streamNumberMask | bit(payload.Key, 7))
		e.field("frame number", l.Number, payload.Number)
		e.field("offset", l.Offset, payload.Offset)
		e.field("replicated data length", l.Replicated, uint32(len(payload.Replicated)))
		e.bytes(payload.Replicated)
		if multiple {
			e.field("payload length", l.PayloadLength, uint32(len(payload.Data)))
		}
		e.bytes(payload.Data)
	}
	e.bytes(make([]byte, max(p.Padding, 0)))
	return e.b, e.err
}

// size is the length of the marshalled packet.
func (p *Packet) size() int {
	l := p.Layout
	n := len(p.ErrorCorrection) + 2 + l.Length.size() + l.Sequence.size() + l.Padding.size() + 6 + p.Padding
	if l.PayloadLength != Absent {
		n++
	}
	for i := range p.Payloads {
		n += 1 + l.Number.size() + l.Offset.size() + l.Replicated.size() + l.PayloadLength.size() +
			len(p.Payloads[i].Replicated) + len(p.Payloads[i].Data)
	}
	return n
}

// StripPadding removes the padding, as a stream on a network does. A single
// payload then needs an explicit packet length, or a receiver that pads the
// packet again would take the zeros for data. The packet never grows.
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

// Shift adds ms milliseconds to every time in the packet, in place.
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
