package asf

import "fmt"

// AppendBinary appends the packet, with its padding, to b.
func (p *Packet) AppendBinary(b []byte) ([]byte, error) {
	e, l := encoder{b: b}, p.Layout
	e.bytes(p.ErrorCorrection)
	if p.parity() {
		return append(e.b, p.Opaque...), nil
	}
	multiple := l.PayloadLength != Absent
	length, padding := p.lengths()
	e.u8(bit(multiple, 0) | uint8(l.Sequence&3<<1|l.Padding&3<<3|l.Length&3<<5))
	e.u8(uint8(l.Replicated&3 | l.Offset&3<<2 | l.Number&3<<4 | Byte<<6))
	if l.Length != Absent {
		e.field("length", l.Length, uint32(length))
	}
	e.field("sequence", l.Sequence, p.Sequence)
	e.field("padding", l.Padding, uint32(padding))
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

// lengths returns the values of the length and padding fields. If the padding
// does not fit in those fields, it is left undeclared where a reader can infer
// it: with an explicit packet length, or with payload lengths (8.2.15).
func (p *Packet) lengths() (length, padding int) {
	l := p.Layout
	length, padding = p.size(), p.Padding
	declarable := l.Padding.holds(uint32(padding)) && (l.Length == Absent || l.Length.holds(uint32(length)))
	if !declarable && (l.Length != Absent || l.PayloadLength != Absent) {
		return length - padding, 0
	}
	return length, padding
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
