package bridge

import (
	"slices"
	"time"
)

const (
	// intervalMargin is how late a slow source's next packets may be.
	intervalMargin = 800 * time.Millisecond
	// A longer step in a track's times is a jump of its clock. Only pictures with no
	// sound, as in a slide show, may be further apart, up to maxPictureInterval.
	maxInterval        = 10 * time.Second
	maxPictureInterval = 10 * time.Minute
	// intervalMemory is for how many writes the longest interval is remembered. An
	// ordinary source makes that many in two or three seconds.
	intervalMemory = 64
	warmUpWrites   = 4
)

// cadence estimates how long a healthy source may send nothing. An encoder sends a data
// packet when that is full, which at 11 kb/s takes seconds, and not equally many each time.
type cadence struct {
	format   *Format
	limit    time.Duration
	supplies map[int]supply // by track
	// recent holds how long the packets of each of the latest writes last.
	recent [intervalMemory]time.Duration
	writes int
	// interval is the latest of those, or the longest if that shows a slow source.
	interval time.Duration
}

// supply is what a track's packets were in the last write that had any.
type supply struct {
	at    time.Time
	until time.Duration // the time of the latest
	lasts time.Duration
}

// newCadence returns one that goes by interval until it has seen packets of format f.
func newCadence(f *Format, interval time.Duration) cadence {
	c := cadence{format: f, limit: maxPictureInterval, supplies: make(map[int]supply), interval: interval}
	if slices.ContainsFunc(f.Tracks, func(t Track) bool { return t.Kind != Video && f.paces(t) }) {
		c.limit = maxInterval
	}
	return c
}

// observe takes the packets of one write. The next are due when the first track runs
// out, however far another is ahead.
func (c *cadence) observe(packets []*Packet, now time.Time) {
	if len(packets) == 0 {
		return
	}
	least := time.Duration(-1)
	for _, track := range c.format.Tracks {
		if !c.format.paces(track) {
			continue
		}
		if have, ok := c.resupply(track, packets, now); ok && (least < 0 || have.lasts < least) {
			least = have.lasts
		}
	}
	if least < 0 {
		return
	}
	c.recent[c.writes%intervalMemory] = least
	c.writes++
	c.interval = least
	if longest := slices.Max(c.recent[:]); longest > starveAfter {
		c.interval = longest
	}
	// Pictures differ in size, so the first few packets say little about the next.
	if c.writes <= warmUpWrites && c.limit == maxPictureInterval && len(packets) > 1 {
		c.interval += min(c.interval, maxPacketDuration)
	}
}

// resupply takes those of packets that are of track. It reports whether the track
// has sent any lately.
func (c *cadence) resupply(track Track, packets []*Packet, now time.Time) (supply, bool) {
	old, known := c.supplies[track.ID]
	next, first, size := supply{}, time.Duration(0), 0
	for _, packet := range packets {
		if packet.Track != track.ID {
			continue
		}
		if next.at.IsZero() {
			next, first = supply{at: now, until: packet.Time}, packet.Time
		}
		next.until, size = max(next.until, packet.Time), size+len(packet.Data)
	}
	if next.at.IsZero() {
		return old, known && now.Sub(old.at) < maxPacketDuration
	}
	next.lasts = max(next.until-first, track.FrameDuration)
	if known {
		// A step that is far longer than the time that has passed is a jump.
		if step := next.until - old.until; step <= now.Sub(old.at)+next.lasts+maxInterval {
			next.lasts = max(next.lasts, step)
		}
	} else if track.Kind == Audio && track.Bitrate > 0 {
		next.lasts = max(next.lasts, time.Duration(size)*8*time.Second/time.Duration(track.Bitrate))
	}
	if next.lasts > c.limit {
		next.lasts = 0
	}
	c.supplies[track.ID] = next
	return next, true
}
