package record

import (
	"math"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	minPacketSize = 1 << 10
	maxPacketSize = 16 << 10
	maxPayloads   = 63 // ASF 5.2.3.3
	// packetOverhead is the size of a packet's header in the packer's layout. payloadOverhead
	// is the size of a payload's header, without its replicated data and the length of that.
	packetOverhead  = 14
	payloadOverhead = 8
)

// packetSizeFor stays close to the source's packet size, which encoders fit to their audio
// blocks. It adds the few bytes by which the packer's layout may exceed theirs.
func packetSizeFor(source int) int { return min(max(source+8, minPacketSize), maxPacketSize) }

// packer fills fixed-size packets with frames. An asf.Muxer alone starts a new packet for
// each frame, and the padding would make a file several times too large.
type packer struct {
	size    int
	muxer   *asf.Muxer // makes a single payload of any frame
	packed  func(*asf.Packet)
	numbers map[uint8]uint32
	send    time.Duration

	full []byte // packets that have not been taken
	open asf.Packet
	used int // bytes of the open packet
}

// newPacker returns a packer that calls packed with each full packet.
func newPacker(h *asf.Header, packed func(*asf.Packet)) *packer {
	unsplit := *h
	unsplit.File.PacketSize = 2 * asf.MaxFrameSize
	return &packer{size: h.File.PacketSize, muxer: asf.NewMuxer(&unsplit), packed: packed, numbers: make(map[uint8]uint32)}
}

// add packs a frame. If paces is set, the frame advances the send time.
func (k *packer) add(f asf.Frame, paces bool) error {
	// ASF allows extensions of 247 bytes. Far larger ones would crowd out the frame.
	if len(f.Extensions) > k.size/2 {
		f.Extensions = nil
	}
	if paces {
		k.send = max(k.send, f.Time)
	}
	k.numbers[f.Stream]++
	return k.muxer.Mux(f, k.numbers[f.Stream], k.send, k.spread)
}

// spread splits the single payload of whole over as many packets as it needs.
func (k *packer) spread(whole *asf.Packet) error {
	rest, width := whole.Payloads[0], whole.Layout.Replicated
	for len(rest.Data) > 0 {
		if len(k.open.Payloads) == 0 {
			k.used = packetOverhead
			k.open = asf.Packet{
				ErrorCorrection: whole.ErrorCorrection, SendTime: whole.SendTime, Payloads: k.open.Payloads,
				Layout: asf.Layout{Padding: asf.Word, PayloadLength: asf.Word, Number: asf.Byte, Offset: asf.DWord, Replicated: width},
			}
		}
		overhead := payloadOverhead + len(rest.Replicated) + 1
		if k.open.Layout.Replicated == asf.Word {
			overhead++
		}
		room := k.size - k.used - overhead
		// A few spare bytes are not worth splitting a frame for.
		if room < min(len(rest.Data), k.size/32) || len(k.open.Payloads) == maxPayloads || width > k.open.Layout.Replicated {
			if err := k.endPacket(); err != nil {
				return err
			}
			continue
		}
		part := rest
		part.Data = rest.Data[:min(room, len(rest.Data))]
		rest.Data, rest.Offset = rest.Data[len(part.Data):], rest.Offset+uint32(len(part.Data))
		k.open.Payloads = append(k.open.Payloads, part)
		k.open.Duration = uint16(min(whole.SendTime-k.open.SendTime, math.MaxUint16))
		k.used += overhead + len(part.Data)
	}
	return nil
}

// endPacket counts the open packet as full.
func (k *packer) endPacket() (err error) {
	if len(k.open.Payloads) == 0 {
		return nil
	}
	k.full, err = k.appendOpen(k.full)
	k.packed(&k.open)
	clear(k.open.Payloads)
	k.open.Payloads = k.open.Payloads[:0]
	return err
}

func (k *packer) appendOpen(b []byte) ([]byte, error) {
	if len(k.open.Payloads) == 0 {
		return b, nil
	}
	k.open.Pad(k.size)
	return k.open.AppendBinary(b)
}

// take returns the full packets, followed by the open packet as it stands. The full packets
// are b[:full]. The bytes are valid until the next call of any method.
func (k *packer) take() (b []byte, full int, err error) {
	full = len(k.full)
	b, err = k.appendOpen(k.full)
	k.full = b[:0]
	if cap(b) > 2*maxUnflushed {
		k.full = nil
	}
	return b, full, err
}
