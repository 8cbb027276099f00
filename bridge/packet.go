package bridge

import (
	"sync/atomic"
	"time"
)

// Packet is one whole video frame, audio block or text cue. A writer hands over ownership
// of a packet, which is immutable once it is published.
type Packet struct {
	Track int
	// Time is the presentation time (PTS). On a point it never goes back within a track,
	// apart from H.264 frames that are coded out of order. Tracks are not interleaved by
	// time: one can run seconds ahead of another.
	Time time.Duration
	// Duration is how long a cue is shown. It is zero in other packets, and in a
	// cue that leaves it to the output.
	Duration time.Duration
	// Key means that decoding can start here. It is set on video keyframes, and on every
	// packet of the other kinds.
	Key bool
	// Splice marks a track's first packet from a new source, or after its
	// source's clock jumped.
	Splice bool
	// Early is how far ahead of its Time the source sent this packet, less the smallest
	// such lead among the source's packets. Delaying each packet by Early evens out the
	// stream and brings the tracks into sync.
	Early time.Duration
	Data  []byte
	// Extensions holds the ASF payload extensions, as they were on the wire.
	Extensions []byte

	// The stream sets the rest.
	kind    Kind
	format  *Format
	seq     uint64
	number  uint32
	edge    time.Duration
	arrived time.Time
	wire    atomic.Pointer[wire]
}

// Number is the packet's sequence number within its track.
func (p *Packet) Number() uint32 { return p.number }

// Edge is the live edge when this packet was published: the greatest audio or video Time
// so far. Unlike Time it never falls from one packet to the next.
func (p *Packet) Edge() time.Duration { return p.edge }

// Arrived is when the packet was published.
func (p *Packet) Arrived() time.Time { return p.arrived }

func (p *Packet) size() int { return len(p.Data) + len(p.Extensions) }

// Encoding names one wire format for packets. Variant distinguishes the parameters that
// change the bytes.
type Encoding struct {
	Name    string
	Variant uint64
}

// maxEncodings bounds the encoded copies that a packet caches.
const maxEncodings = 4

type wire struct {
	encoding Encoding
	bytes    []byte
	next     *wire
}

// Encoded returns the packet in an encoding, which all readers share and none
// may change. It calls encode if no reader has done so yet; readers that ask at
// the same instant may each call it.
func (p *Packet) Encoded(e Encoding, encode func(*Packet) []byte) []byte {
	head, n := p.wire.Load(), 0
	for w := head; w != nil; w = w.next {
		if w.encoding == e {
			return w.bytes
		}
		n++
	}
	b := encode(p)
	if n < maxEncodings {
		p.wire.CompareAndSwap(head, &wire{encoding: e, bytes: b, next: head})
	}
	return b
}
