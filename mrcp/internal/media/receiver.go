package media

import (
	"slices"
	"time"

	"github.com/pion/rtp"
)

// Keys holds the DTMF keys by event code (RFC 4733 3.2).
const Keys = "0123456789*#ABCD"

const (
	// A missing packet is waited for this long, or until this many others wait.
	reorderWait    = 60 * time.Millisecond
	reorderPackets = 32
	// A sequence number outside these distances starts a new stream.
	maxAhead, maxBehind = 1000, 100
)

// Sink takes what arrives. Its methods are called from the stream's goroutines.
type Sink interface {
	Audio(samples []int16)
	Key(key byte)
	// Goodbye says that the sender has ended its sound.
	Goodbye()
}

// receiver puts packets in order, and fills loss with silence. A gap in time alone
// is not loss: the sender had nothing to say.
type receiver struct {
	format Format
	sink   Sink

	started  bool
	opening  bool // nothing is delivered yet, and next is only the earliest so far
	ssrc     uint32
	next     uint16
	waiting  []*rtp.Packet // in order
	deadline time.Time     // of the gap before them; zero if none

	lost     int    // packets since the last sound
	end      uint32 // the timestamp after the last sound
	lastSize int
	keyTime  uint32
	keySeen  bool
}

func (r *receiver) push(p *rtp.Packet, now time.Time) {
	switch ahead := int16(p.SequenceNumber - r.next); {
	case !r.started || p.SSRC != r.ssrc || ahead > maxAhead || ahead < -maxBehind:
		for len(r.waiting) > 0 {
			r.skip(now)
		}
		*r = receiver{format: r.format, sink: r.sink, started: true, opening: true, ssrc: p.SSRC, next: p.SequenceNumber}
	case ahead < 0 && r.opening:
		r.next = p.SequenceNumber
	case ahead < 0:
		return
	}
	i, duplicate := slices.BinarySearchFunc(r.waiting, p, func(a, b *rtp.Packet) int {
		return int(int16(a.SequenceNumber - b.SequenceNumber))
	})
	if duplicate {
		return
	}
	r.waiting = slices.Insert(r.waiting, i, p)
	r.release(now)
	if len(r.waiting) > reorderPackets {
		r.skip(now)
	}
}

// skip gives up on the first gap, or on packets from before the first.
func (r *receiver) skip(now time.Time) {
	if len(r.waiting) > 0 {
		r.lost += int(r.waiting[0].SequenceNumber - r.next)
		r.next, r.opening = r.waiting[0].SequenceNumber, false
		r.release(now)
	}
}

func (r *receiver) release(now time.Time) {
	// The first packet to come may have overtaken others, unless it is marked as the
	// beginning of the sound (RFC 3551 4.1).
	r.opening = r.opening && !r.waiting[0].Marker
	for !r.opening && len(r.waiting) > 0 && r.waiting[0].SequenceNumber == r.next {
		r.deliver(r.waiting[0])
		r.waiting, r.deadline = r.waiting[1:], time.Time{}
		r.next++
	}
	if len(r.waiting) > 0 && r.deadline.IsZero() {
		r.deadline = now.Add(reorderWait)
	}
}

func (r *receiver) deliver(p *rtp.Packet) {
	switch audio, events := r.format.Audio, r.format.Events; {
	case p.PayloadType == audio.Type:
		if gap := min(int(int32(p.Timestamp-r.end)), r.lost*r.lastSize, audio.Rate); gap > 0 {
			r.sink.Audio(make([]int16, gap))
		}
		samples := audio.decode(p.Payload)
		r.lost, r.end, r.lastSize = 0, p.Timestamp+uint32(len(samples)), len(samples)
		if len(samples) > 0 {
			r.sink.Audio(samples)
		}
	case events.Name != "" && p.PayloadType == events.Type && len(p.Payload) >= 4:
		// RFC 4733 2.5.1.2: all packets of one press have one timestamp.
		if code := int(p.Payload[0]); code < len(Keys) && (!r.keySeen || p.Timestamp != r.keyTime) {
			r.keySeen, r.keyTime = true, p.Timestamp
			r.sink.Key(Keys[code])
		}
	}
}
