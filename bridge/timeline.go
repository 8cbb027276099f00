package bridge

import (
	"math"
	"time"
)

const (
	// maxSkew is how far one track may run ahead of another. ASF allows as much
	// as the preroll, which is 3 to 5 s in practice. A greater step is a jump.
	maxSkew = 10 * time.Second
	// maxStepBack is the greatest step back that is jitter or frame reordering.
	maxStepBack = time.Second
	// A clock that jumps to below freshStart has begun again, and its other
	// tracks may begin as early as zero.
	freshStart = time.Second
	// maxPacketDuration caps the estimate of how long a packet lasts.
	maxPacketDuration = 2500 * time.Millisecond
	// driftDivisor allows a source's clock to run 1/5000 faster than ours.
	driftDivisor = 5000
)

// timeline moves packets from their sources' clocks onto one that never goes
// back. It shifts all tracks of a source by the same offset, which keeps sound
// and picture together, and leaves a hole as long as the outage between two
// sources, which keeps the players' clocks right.
type timeline struct {
	started bool
	offset  time.Duration // for the newest stretch of the source's clock
	seam    time.Duration // where that stretch begins
	placed  bool          // offset belongs to the current source
	tracks  map[int]*trackClock
	past    map[Kind]kindHistory // of the earlier sources
	end     time.Duration        // where the latest packet stops playing

	heard time.Time // when the latest packet arrived
	// due is the time that was being played when the latest packet arrived, by
	// a player that started as late as it had to, and no later.
	due time.Duration
}

type trackClock struct {
	kind   Kind
	offset time.Duration
	last   time.Duration // the latest time that the track has had
	wanted time.Duration // the same, had nothing been moved up to keep the order
	end    time.Duration // where its latest packet stops playing
}

// kindHistory is where the tracks of one kind left off.
type kindHistory struct {
	last, end time.Duration
	tracks    int // how many the latest source with any sent
}

// arrival is a packet that is still on its source's clock.
type arrival struct {
	packet *Packet
	track  Track
	paces  bool // it tells the time; see Format.paces
	at     time.Time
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

// awaited returns how many tracks of each kind must have sent a packet before a
// source of format f can be placed. Sources declare tracks that they never send,
// so it is no more than were sent before.
func (tl *timeline) awaited(f *Format) map[Kind]int {
	counts := make(map[Kind]int)
	for _, t := range f.Tracks {
		if h := tl.past[t.Kind]; tl.started && t.Kind.timed() && h.end > tl.end-maxSkew {
			counts[t.Kind] = min(counts[t.Kind]+1, max(h.tracks, 1))
		}
	}
	return counts
}

// place finds the offset of a source from the first packets of its tracks: the
// least that lets each follow on from the last of its kind.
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

// begin starts a stretch of the source's clock at t. Its offset is rounded up to
// whole milliseconds, so that ASF carries the result exactly.
func (tl *timeline) begin(t, offset time.Duration) {
	if tl.offset = offset.Truncate(time.Millisecond); tl.offset < offset {
		tl.offset += time.Millisecond
	}
	tl.seam, tl.placed = t+tl.offset, true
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
	if !a.paces {
		// A cue says nothing about the clock, so it follows the other tracks.
		at := max(tl.end, due).Truncate(time.Millisecond)
		if tl.placed {
			at = min(p.Time+tl.offset, max(at, tl.seam)+maxSkew)
		}
		p.Time = max(at, c.last, 0)
		c.last = p.Time
		return
	}
	if tl.crosses(a, c, known) {
		c.offset, c.wanted = tl.offset, p.Time+tl.offset
		p.Splice = true
	}

	p.Time += c.offset
	length := min(max(p.Time-c.wanted, time.Millisecond), maxPacketDuration)
	reordered := a.track.Codec == "h264" && !p.Key && p.Time < c.wanted && c.wanted == c.last
	c.wanted = max(c.wanted, p.Time)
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

// crosses reports whether a packet is its track's first in the newest stretch of
// the source's clock. Tracks cross a jump one by one, and the first to do so
// begins the stretch for all.
func (tl *timeline) crosses(a arrival, c *trackClock, known bool) bool {
	if !tl.started {
		return true
	}
	t, due := a.packet.Time, tl.dueAt(a.at)
	ceiling := max(tl.end+a.at.Sub(tl.heard), tl.seam) + maxSkew + a.packet.Early
	fits := func(offset, floor time.Duration) bool { return t+offset >= floor && t+offset <= ceiling }
	if known && fits(c.offset, c.wanted-maxStepBack) {
		// What was a jump for one track can pass for a gap in another. Once that
		// is well past the seam it follows, or they would stay out of step.
		return c.offset != tl.offset && t+c.offset > tl.seam+maxPacketDuration && fits(tl.offset, c.wanted-maxSkew)
	}
	if known && c.offset == tl.offset || !fits(tl.offset, tl.end-maxSkew) {
		if t > 0 && t < freshStart {
			t = 0
		}
		tl.begin(t, max(tl.end, due)-t)
	}
	return true
}
