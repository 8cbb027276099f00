package bridge

import (
	"slices"
	"time"
)

const (
	// intervalMargin is how late a slow source's next packets may be.
	intervalMargin = 800 * time.Millisecond
	// A step of more than maxInterval in a track's timestamps is a clock jump. Only video
	// with no audio, as in a slide show, may have longer steps, up to
	// maxVideoOnlyInterval.
	maxInterval          = 10 * time.Second
	maxVideoOnlyInterval = 10 * time.Minute
	// intervalHistory is the number of writes for which the longest interval is
	// remembered. An ordinary source makes that many in two or three seconds.
	intervalHistory = 64
	warmUpWrites    = 4
)

// cadence estimates how long a healthy source may send nothing. An encoder sends a data
// packet when it is full, which at 11 kb/s takes seconds, and the time varies from one
// packet to the next.
type cadence struct {
	format     *Format
	limit      time.Duration
	lastWrites map[int]trackWrite // by track
	// recent holds the media duration of each of the latest writes.
	recent [intervalHistory]time.Duration
	writes int
	// interval is the latest of those durations, or the longest if the source is slow.
	interval time.Duration
}

// trackWrite describes a track's packets in the last write that had any.
type trackWrite struct {
	at       time.Time
	until    time.Duration // the timestamp of the latest packet
	duration time.Duration
}

// newCadence returns a cadence that reports interval until it has seen packets of format
// f.
func newCadence(f *Format, interval time.Duration) cadence {
	c := cadence{format: f, limit: maxVideoOnlyInterval, lastWrites: make(map[int]trackWrite), interval: interval}
	if slices.ContainsFunc(f.Tracks, func(t Track) bool { return t.Kind != Video && f.drivesClock(t) }) {
		c.limit = maxInterval
	}
	return c
}

// observe takes the packets of one write. The next write is due when the track with the
// least media runs out, however far ahead another track is.
func (c *cadence) observe(packets []*Packet, now time.Time) {
	if len(packets) == 0 {
		return
	}
	least := time.Duration(-1)
	for _, track := range c.format.Tracks {
		if !c.format.drivesClock(track) {
			continue
		}
		if have, ok := c.observeTrack(track, packets, now); ok && (least < 0 || have.duration < least) {
			least = have.duration
		}
	}
	if least < 0 {
		return
	}
	c.recent[c.writes%intervalHistory] = least
	c.writes++
	c.interval = least
	if longest := slices.Max(c.recent[:]); longest > starveAfter {
		c.interval = longest
	}
	// Video frames differ in size, so the first few packets say little about the next.
	if c.writes <= warmUpWrites && c.limit == maxVideoOnlyInterval && len(packets) > 1 {
		c.interval += min(c.interval, maxPacketDuration)
	}
}

// observeTrack records those of packets that belong to track. It returns the track's
// latest write, and whether that is recent.
func (c *cadence) observeTrack(track Track, packets []*Packet, now time.Time) (trackWrite, bool) {
	old, known := c.lastWrites[track.ID]
	next, first, size := trackWrite{}, time.Duration(0), 0
	for _, packet := range packets {
		if packet.Track != track.ID {
			continue
		}
		if next.at.IsZero() {
			next, first = trackWrite{at: now, until: packet.Time}, packet.Time
		}
		next.until, size = max(next.until, packet.Time), size+len(packet.Data)
	}
	if next.at.IsZero() {
		return old, known && now.Sub(old.at) < maxPacketDuration
	}
	next.duration = max(next.until-first, track.FrameDuration)
	if known {
		// A step that is far longer than the elapsed time is a clock jump.
		if step := next.until - old.until; step <= now.Sub(old.at)+next.duration+maxInterval {
			next.duration = max(next.duration, step)
		}
	} else if track.Kind == Audio && track.Bitrate > 0 {
		next.duration = max(next.duration, time.Duration(size)*8*time.Second/time.Duration(track.Bitrate))
	}
	if next.duration > c.limit {
		next.duration = 0
	}
	c.lastWrites[track.ID] = next
	return next, true
}
