package bridge

import "time"

const (
	// maxSkew is how far one track may run ahead of another. ASF allows as much
	// as the preroll, which is 3 to 5 s in practice. A greater step is a jump.
	maxSkew = 10 * time.Second
	// maxStepBack is the greatest step back that is jitter or frame reordering.
	maxStepBack = time.Second
	// A source whose first packet is stamped below freshStart has just begun,
	// and its other tracks may begin as early as zero.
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
	placed  bool          // offset belongs to the current source
	tracks  map[int]*trackClock
	floors  map[Kind]time.Duration // the latest time that each kind has had
	end     time.Duration          // where the latest packet stops playing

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
}

// splice makes the next packet the first of a new source.
func (tl *timeline) splice() {
	if tl.floors == nil {
		tl.floors = make(map[Kind]time.Duration)
	}
	for _, c := range tl.tracks {
		tl.floors[c.kind] = max(tl.floors[c.kind], c.last)
	}
	tl.tracks = make(map[int]*trackClock)
	tl.placed = false
}

// stamp moves p onto the timeline.
func (tl *timeline) stamp(p *Packet, track Track, now time.Time) {
	var elapsed time.Duration
	if tl.started {
		elapsed = now.Sub(tl.heard)
	}
	due := tl.due + elapsed + elapsed/driftDivisor
	fits := func(offset, floor time.Duration) bool {
		return p.Time+offset >= floor && p.Time+offset <= tl.end+elapsed+maxSkew
	}

	c, known := tl.tracks[p.Track]
	if !known {
		c = &trackClock{kind: track.Kind, last: -time.Millisecond}
		if floor, ok := tl.floors[track.Kind]; ok {
			c.last = floor
		}
		tl.tracks[p.Track] = c
	}
	if !track.Kind.timed() {
		// A cue says nothing about the clock, so it follows the other tracks.
		if !tl.placed {
			tl.place(p.Time, due)
		}
		p.Time = max(min(p.Time+tl.offset, max(tl.end, due)+maxSkew), c.last, 0)
		c.last = p.Time
		return
	}
	if !known || !fits(c.offset, c.wanted-maxStepBack) {
		// Tracks cross a jump one by one, and the first finds the offset for all.
		first := !tl.placed || known && c.offset == tl.offset
		if first || tl.started && !fits(tl.offset, tl.end-maxSkew) {
			tl.place(p.Time, due)
		}
		c.offset, c.wanted = tl.offset, p.Time+tl.offset
		p.Splice = true
	}

	p.Time += c.offset
	length := min(max(p.Time-c.wanted, time.Millisecond), maxPacketDuration)
	reordered := track.Codec == "h264" && !p.Key && p.Time < c.wanted && c.wanted == c.last
	c.wanted = max(c.wanted, p.Time)
	if p.Time <= c.last && !reordered {
		p.Time = c.last + time.Millisecond
	}
	p.Time = max(p.Time, 0)
	c.last = max(c.last, p.Time)
	tl.end = max(tl.end, p.Time+length)
	if !tl.started {
		due = p.Time
	}
	tl.started, tl.heard, tl.due = true, now, min(due, p.Time)
}

// place finds the offset for a stretch of the source's clock that begins at t.
// It is whole milliseconds, so that ASF carries the result exactly.
func (tl *timeline) place(t, due time.Duration) {
	tl.placed = true
	switch {
	case tl.started:
		if t > 0 && t < freshStart {
			t = 0
		}
		tl.offset = (max(tl.end, due) - t + time.Millisecond - 1).Truncate(time.Millisecond)
	case t >= 0 && t <= maxSkew:
		tl.offset = 0
	default:
		// Leave room for a track that starts earlier.
		tl.offset = (maxSkew - t).Truncate(time.Millisecond)
	}
}
