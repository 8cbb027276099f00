package bridge

import (
	"cmp"
	"slices"
	"time"
)

const (
	// The buffer keeps every packet for minKeep. It keeps those that play along with a
	// cached GOP for up to maxKeep.
	minKeep = 6 * time.Second
	maxKeep = 15 * time.Second
	// These bound the recent packets, and separately all cached GOPs together.
	maxBufferBytes   = 32 << 20
	maxBufferPackets = 1 << 14
)

// buffer holds a stream's recent packets in order of arrival. It also caches each video
// track's current GOP: the frames since its last keyframe, however old that is.
type buffer struct {
	recent      []*Packet
	recentBytes int
	next        uint64 // the seq of the next packet
	history     bool   // all packets are kept for maxKeep
	floor       uint64 // a reader that rewinds gets no video from before this seq

	gops                 map[int][]*Packet
	gopBytes, gopPackets int
}

// first is the seq of the oldest recent packet.
func (b *buffer) first() uint64 { return b.next - uint64(len(b.recent)) }

// from returns the recent packets from seq on, or all of them if seq has been evicted.
func (b *buffer) from(seq uint64) []*Packet {
	return b.recent[max(seq, b.first())-b.first():]
}

func (b *buffer) add(p *Packet) {
	p.seq = b.next
	b.next++
	b.recent = append(b.recent, p)
	b.recentBytes += p.size()
	if p.kind == Video {
		b.cache(p)
	}
	for len(b.recent) > 1 && b.expired(b.recent[0], p.arrived) {
		b.recentBytes -= b.recent[0].size()
		b.recent[0] = nil
		b.recent = b.recent[1:]
	}
}

func (b *buffer) expired(p *Packet, now time.Time) bool {
	age := now.Sub(p.arrived)
	if age > maxKeep || b.recentBytes > maxBufferBytes || len(b.recent) > maxBufferPackets {
		return true
	}
	if age <= minKeep || b.history {
		return false
	}
	for _, gop := range b.gops {
		if p.Time >= gop[0].Time {
			return false
		}
	}
	return true
}

func (b *buffer) cache(p *Packet) {
	if p.Key {
		b.uncache(p.Track)
	} else if b.gops[p.Track] == nil {
		return
	}
	if b.gops == nil {
		b.gops = make(map[int][]*Packet)
	}
	b.gops[p.Track] = append(b.gops[p.Track], p)
	b.gopBytes += p.size()
	b.gopPackets++
	if b.gopBytes > maxBufferBytes || b.gopPackets > maxBufferPackets {
		b.uncache(p.Track)
	}
}

func (b *buffer) uncache(track int) {
	for _, p := range b.gops[track] {
		b.gopBytes -= p.size()
		b.gopPackets--
	}
	delete(b.gops, track)
}

// entry returns what a reader needs to start decoding in format f: each cached GOP whose
// keyframe usable accepts, and the packets of the other tracks from that keyframe's time
// on. If there is no such GOP, it returns the other tracks' packets that arrived after
// since.
func (b *buffer) entry(f *Format, usable func(*Packet) bool, since time.Time) []*Packet {
	var out []*Packet
	var start time.Duration
	for _, gop := range b.gops {
		if usable(gop[0]) {
			if out == nil || gop[0].Time < start {
				start = gop[0].Time
			}
			out = append(out, gop...)
		}
	}
	hasVideo := out != nil
	for _, p := range b.recent {
		due := hasVideo && p.Time >= start || !hasVideo && p.arrived.After(since)
		if due && p.kind != Video && usable(p) && f.continues(p.format, p.Track) {
			out = append(out, p)
		}
	}
	slices.SortFunc(out, func(a, b *Packet) int { return cmp.Compare(a.seq, b.seq) })
	return out
}

// oldestEntry is like entry, for a reader that wants all that the buffer has. It starts at
// the first keyframe since the tracks last changed.
func (b *buffer) oldestEntry(f *Format) []*Packet {
	from := len(b.recent)
	for from > 0 && b.recent[from-1].seq >= b.floor && f.sameTracks(b.recent[from-1].format) {
		from--
	}
	if len(b.gops) == 0 {
		return slices.Clone(b.recent[from:])
	}
	key := slices.IndexFunc(b.recent[from:], func(p *Packet) bool { return p.kind == Video && p.Key })
	if key < 0 {
		return b.entry(f, func(*Packet) bool { return true }, time.Time{})
	}
	// That keyframe's audio may have arrived before it, and before the change of tracks.
	first := b.recent[from+key]
	return slices.DeleteFunc(slices.Clone(b.recent), func(p *Packet) bool {
		if p.kind == Video {
			return p.seq < first.seq
		}
		return p.Time < first.Time || !f.continues(p.format, p.Track)
	})
}
