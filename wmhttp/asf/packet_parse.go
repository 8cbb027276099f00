package asf

import (
	"errors"
	"fmt"
)

// Unmarshal parses b as a packet of a stream whose packet size is packetSize.
// The padding may have been stripped from b, even if its fields still declare
// some. The result points into b, and reuses the memory of p.Payloads.
//
// After an error, p holds the payloads that were complete.
func (p *Packet) Unmarshal(b []byte, packetSize int) error {
	*p = Packet{Payloads: p.Payloads[:0]}
	if len(b) > packetSize {
		return fmt.Errorf("asf: a packet has %d bytes, where the packet size is %d", len(b), packetSize)
	}
	d := decoder{b: b}
	if len(b) > 0 && b[0]&correctionPresent != 0 {
		if b[0]&correctionWidth != 0 {
			return fmt.Errorf("asf: a packet has the reserved error correction flags 0x%02X", b[0])
		}
		p.ErrorCorrection = d.bytes(1 + int(b[0]&correctionLength))
		if p.parity() {
			p.Opaque = d.b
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
	p.Padding = len(b) - int(end)
	if int64(len(b)) < length {
		p.Padding = 0 // the padding was stripped; discard any that is left
	}

	count := 1
	if multiple {
		flags := d.u8()
		if d.short {
			return errors.New("asf: a packet ends before its count of payloads")
		}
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
