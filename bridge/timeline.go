package bridge

import (
	"math"
	"time"
)

const (
	// maxSkew is how far one track may run ahead of another. ASF allows as much as the
	// preroll, which is 3 to 5 s in practice. A greater step is a clock jump.
	maxSkew = 10 * time.Second
	// maxStepBack is the greatest backward step that counts as jitter or frame reordering.
	maxStepBack = time.Second
	// A clock that jumps to below freshStart has restarted, and its other tracks may begin
	// as early as zero.
	freshStart = time.Second
	// maxPacketDuration caps the estimate of how long a packet lasts.
	maxPacketDuration = 2500 * time.Millisecond
	// driftDivisor allows a source's clock to run 1/5000 faster than ours.
	driftDivisor = 5000
)

// timeline moves packets from their sources' clocks onto one that never goes back. It
// shifts all tracks of a source by the same offset, which keeps audio and video in sync.
// Between two sources it leaves a gap as long as the outage, which keeps the players'
// clocks right.
//
// An epoch is a run of a source's clock with no jump in it. Each has its own offset.
type timeline struct {
	started    bool
	offset     time.Duration // of the current epoch
	epochStart time.Duration // where the current epoch begins on the timeline
	placed     bool          // offset belongs to the current source
	tracks     map[int]*trackClock
	past       map[Kind]kindHistory // where the earlier sources ended
	end        time.Duration        // where the latest packet stops playing

	heard time.Time // when the latest packet arrived
	// due is the playback position when the latest packet arrived, for a player with the
	// least delay that has never run out of packets.
	due time.Duration
}

type trackClock struct {
	kind       Kind
	offset     time.Duration
	last       time.Duration // the greatest timestamp that the track has published
	unadjusted time.Duration // what last would be if no timestamp had been raised to keep the order
	end        time.Duration // where its latest packet stops playing
}

// kindHistory records where the tracks of one kind ended.
type kindHistory struct {
	last, end time.Duration
	tracks    int // how many tracks of the kind sent packets, in the latest source that had any
}

// arrival is a packet that is still on its source's clock.
type arrival struct {
	packet      *Packet
	track       Track
	drivesClock bool // see Format.drivesClock
	at          time.Time
}

// splice makes the next packet the first of a new source.
func (tl *timeline) splice() {
	if tl.past == nil {
		tl.past = make(map[Kind]kindHistory)
	}
	counts := make(map[Kind]int)
	for _, c := range tl.tracks {
		counts[c.kind]++
		h := tl.past[c.kind]
		tl.past[c.kind] = kindHistory{last: max(h.last, c.last), end: max(h.end, c.end), tracks: counts[c.kind]}
	}
	tl.tracks = make(map[int]*trackClock)
	tl.placed = false
}

// awaited returns how many tracks of each kind must send a packet before the offset of a
// source of format f can be chosen. Sources declare tracks that they never send, so it
// awaits no more tracks than the previous source sent.
func (tl *timeline) awaited(f *Format) map[Kind]int {
	counts := make(map[Kind]int)
	for _, t := range f.Tracks {
		if h := tl.past[t.Kind]; tl.started && t.Kind.timed() && h.end > tl.end-maxSkew {
			counts[t.Kind] = min(counts[t.Kind]+1, max(h.tracks, 1))
		}
	}
	return counts
}

// place chooses a source's offset from the first packets of its tracks. It is the smallest
// that puts each track after the end of the previous track of its kind.
func (tl *timeline) place(firsts []arrival) {
	earliest, latest := time.Duration(math.MaxInt64), time.Duration(math.MinInt64)
	for _, a := range firsts {
		earliest, latest = min(earliest, a.packet.Time), max(latest, a.packet.Time)
	}
	var offset time.Duration
	switch {
	case tl.started:
		offset = max(tl.dueAt(firsts[0].at)-earliest, tl.end-latest)
		for _, a := range firsts {
			offset = max(offset, tl.past[a.track.Kind].end-a.packet.Time)
		}
	case earliest < 0 || earliest > maxSkew:
		offset = maxSkew - earliest // leaves room for a track that starts earlier
	}
	tl.begin(earliest, offset)
}

// begin starts an epoch at source time t. The offset is rounded up to whole milliseconds,
// so that ASF carries the result exactly.
func (tl *timeline) begin(t, offset time.Duration) {
	tl.offset = offset.Truncate(time.Millisecond)
	if tl.offset < offset {
		tl.offset += time.Millisecond
	}
	tl.epochStart, tl.placed = t+tl.offset, true
}

func (tl *timeline) dueAt(now time.Time) time.Duration {
	if !tl.started {
		return 0
	}
	elapsed := now.Sub(tl.heard)
	return tl.due + elapsed + elapsed/driftDivisor
}

// stamp moves a packet onto the timeline.
func (tl *timeline) stamp(a arrival) {
	p, due := a.packet, tl.dueAt(a.at)
	c, known := tl.tracks[p.Track]
	if !known {
		c = &trackClock{kind: a.track.Kind, last: -time.Millisecond}
		if h, ok := tl.past[c.kind]; ok {
			c.last = h.last
		}
		tl.tracks[p.Track] = c
	}
	if !a.drivesClock {
		// A cue says nothing about the clock, so it follows the other tracks.
		at := max(tl.end, due).Truncate(time.Millisecond)
		if tl.placed {
			at = min(p.Time+tl.offset, max(at, tl.epochStart)+maxSkew)
		}
		p.Time = max(at, c.last, 0)
		c.last = p.Time
		return
	}
	if tl.entersEpoch(a, c, known) {
		c.offset, c.unadjusted = tl.offset, p.Time+tl.offset
		p.Splice = true
	}

	p.Time += c.offset
	length := min(max(p.Time-c.unadjusted, time.Millisecond), maxPacketDuration)
	reordered := a.track.Codec == "h264" && !p.Key && p.Time < c.unadjusted && c.unadjusted == c.last
	c.unadjusted = max(c.unadjusted, p.Time)
	if p.Time <= c.last && !reordered {
		p.Time = c.last + time.Millisecond
	}
	p.Time = max(p.Time, 0)
	c.last, c.end = max(c.last, p.Time), max(c.end, p.Time+length)
	tl.end = max(tl.end, c.end)
	if !tl.started {
		due = p.Time
	}
	tl.started, tl.heard, tl.due = true, a.at, min(due, p.Time)
}

// entersEpoch reports whether a packet is its track's first in the current epoch. Tracks
// pass a clock jump one by one, and the first to do so begins the new epoch for all.
func (tl *timeline) entersEpoch(a arrival, c *trackClock, known bool) bool {
	if !tl.started {
		return true
	}
	t, due := a.packet.Time, tl.dueAt(a.at)
	ceiling := max(tl.end+a.at.Sub(tl.heard), tl.epochStart) + maxSkew + a.packet.Early
	fits := func(offset, floor time.Duration) bool { return t+offset >= floor && t+offset <= ceiling }
	if known && fits(c.offset, c.unadjusted-maxStepBack) {
		// A jump in one track can look like a mere gap in another. Once that other track
		// is well past the start of the epoch it joins it, or the two would stay out of
		// sync.
		return c.offset != tl.offset && t+c.offset > tl.epochStart+maxPacketDuration && fits(tl.offset, c.unadjusted-maxSkew)
	}
	if known && c.offset == tl.offset || !fits(tl.offset, tl.end-maxSkew) {
		if t > 0 && t < freshStart {
			t = 0
		}
		tl.begin(t, max(tl.end, due)-t)
	}
	return true
}
