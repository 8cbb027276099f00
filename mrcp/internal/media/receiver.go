package media

import (
	"slices"
	"time"

	"github.com/pion/rtp"
)

// Keys holds the DTMF keys by event code (RFC 4733 3.2).
const Keys = "0123456789*#ABCD"

const (
	// The receiver waits for a missing packet for reorderWait, or until
	// reorderPackets later ones are buffered.
	reorderWait    = 60 * time.Millisecond
	reorderPackets = 32
	// A sequence number further away than this starts a new stream.
	maxAhead, maxBehind = 1000, 100
)

// Sink receives a stream's audio and DTMF. Its methods are called from the
// stream's goroutines.
type Sink interface {
	Audio(samples []int16)
	Key(key byte)
	// Bye reports an RTCP BYE: the sender has ended its audio.
	Bye()
}

// receiver reorders RTP packets, and fills loss with silence. A gap in
// timestamps alone is not loss, but a pause by the sender.
type receiver struct {
	format Format
	sink   Sink

	started  bool
	opening  bool // nothing is delivered yet, so next is only the lowest number seen
	ssrc     uint32
	next     uint16
	waiting  []*rtp.Packet // sorted by sequence number
	deadline time.Time     // when to give up on the first gap; zero if there is none

	lost     int    // packets lost since the last audio
	end      uint32 // the timestamp that follows the last audio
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

// skip stops waiting for the first gap, or at the start for earlier packets.
func (r *receiver) skip(now time.Time) {
	if len(r.waiting) > 0 {
		r.lost += int(r.waiting[0].SequenceNumber - r.next)
		r.next, r.opening = r.waiting[0].SequenceNumber, false
		r.release(now)
	}
}

func (r *receiver) release(now time.Time) {
	// The first packet to arrive may have overtaken others, unless its marker
	// bit says that it starts a talkspurt (RFC 3551 4.1).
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
		// RFC 4733 2.5.1.2: all packets of one key press have the same
		// timestamp.
		if code := int(p.Payload[0]); code < len(Keys) && (!r.keySeen || p.Timestamp != r.keyTime) {
			r.keySeen, r.keyTime = true, p.Timestamp
			r.sink.Key(Keys[code])
		}
	}
}
