package hls

import (
	"fmt"
	"time"
)

const (
	// epoch is where a session's times start, with room for the clock of MPEG-TS
	// to run ahead of them.
	epoch = 10 * time.Second
	// overrun is how far a segment may exceed the target. 4.3.3.1 rounds.
	overrun = 400 * time.Millisecond
	// firstSegment is the target of the one that the first viewer waits for.
	firstSegment = 2 * time.Second
	// A longer pause in sound is a hole in the timeline.
	maxSoundGap = 300 * time.Millisecond
	// maxSegmentBytes is two seconds at well over the highest bitrate that can be set.
	maxSegmentBytes = 128 << 20
)

var errSegmentSize = fmt.Errorf("a segment is over the limit of %d MiB: lower the bitrate or transcode.video.keyframe_interval", maxSegmentBytes>>20)

// slice is the samples of one part.
type slice struct {
	layout     *layout
	samples    []sample
	start, end time.Duration
	// until is the time of the sample that follows, which may be past the end.
	until time.Duration
	// offset is what was added to the point's times.
	offset time.Duration
	// first and last say where it is in its segment.
	first, last   bool
	discontinuity bool
	// splitsGOP means that the segment ends here for its length, and not at a keyframe.
	splitsGOP bool
}

// cutter divides samples into parts and segments. Its times run on through holes
// in the point's timeline, since players stall at one.
//
// Parts lie on a grid, and hold the samples that start in them. So each has the
// target duration (bis 4.4.4.9) whatever the frame rate is.
type cutter struct {
	target, part time.Duration
	emit         func(slice) error

	open         slice
	segmentStart time.Duration
	segmentBytes int
	begun        bool // a segment has been finished
	// unhurried means that no viewer waits for the first segment, since it is history.
	unhurried bool
	// ragged means that the segment did not start at one of the regular keyframes,
	// and so ends at the next.
	ragged bool

	// edge is the latest time, and step how long the sample there is taken to last.
	edge, step           time.Duration
	lastVideo, lastAudio time.Duration

	// After a hole or a change of layout, samples are left out up to a picture.
	seeking, needsKey bool
	skipping          bool
	// soundGoesOn means that only the video has changed, so nothing need be left out.
	soundGoesOn bool
	skippedFrom time.Duration
	// broken means that the next keyframe is to be marked as a discontinuity.
	broken bool
}

func newCutter(target, part time.Duration, emit func(slice) error) *cutter {
	return &cutter{target: target, part: part, emit: emit, open: slice{start: epoch, first: true}, segmentStart: epoch, edge: epoch}
}

// change finishes the segment, and goes on with other tracks.
func (c *cutter) change(l *layout) error {
	err := c.finish()
	old := c.open.layout
	c.soundGoesOn = !c.seeking && old != nil && old.hasVideo() && l.hasVideo() && l.hasAudio() && l.audio.Compatible(old.audio)
	c.open.layout, c.open.discontinuity = l, c.begun
	c.seeking, c.needsKey, c.skipping = true, true, false
	return err
}

// finish ends the segment with the samples that there are.
func (c *cutter) finish() error {
	if len(c.open.samples) == 0 {
		return nil
	}
	return c.cut(c.edge+c.step, true)
}

func (c *cutter) add(s sample) error {
	if !c.seeking && c.isHole(s) {
		if err := c.finish(); err != nil {
			return err
		}
		c.seeking, c.skipping, c.broken = true, false, true
	}
	resumes := c.seeking
	if resumes && !c.resume(s) {
		return nil
	}
	if s.video && c.needsKey {
		if c.needsKey = !s.key; c.needsKey {
			return nil
		}
	}
	s.pts, s.dts = s.pts+c.open.offset, s.dts+c.open.offset
	last := &c.lastAudio
	if s.video {
		last = &c.lastVideo
		s.dts = max(s.dts, *last+tick)
		s.pts = max(s.pts, s.dts)
	} else if s.dts <= *last {
		return nil
	}
	if err := c.cutBefore(s); err != nil {
		return err
	}
	if c.segmentBytes += len(s.data); c.segmentBytes > maxSegmentBytes {
		return errSegmentSize
	}
	if s.dts >= c.edge {
		if c.edge, c.step = s.dts, min(s.dts-*last, c.part); resumes || *last == 0 || c.hasSound() {
			c.step = min(c.step, usualFrame)
		}
	}
	*last = s.dts
	c.open.samples = append(c.open.samples, s)
	return nil
}

func (c *cutter) hasSound() bool { return c.lastAudio > 0 && c.edge-c.lastAudio < time.Second }

func (c *cutter) isHole(s sample) bool {
	gap := s.dts + c.open.offset - c.edge
	return gap > c.target || gap > maxSoundGap && c.hasSound()
}

// resume reports whether to go on at s, which it then puts right after the last
// segment. Sound waits for a picture, but not for one that never comes.
func (c *cutter) resume(s sample) bool {
	gap, goesOn := s.dts+c.open.offset-c.edge, c.soundGoesOn
	c.soundGoesOn = false
	if goesOn && gap > -maxSkew && gap <= maxSoundGap {
		// Pictures that the sound has passed are squeezed in at the segment's start.
		c.seeking, c.lastVideo = false, max(c.lastVideo, c.open.start-tick)
		return true
	}
	if !c.skipping {
		c.skipping, c.skippedFrom = true, s.dts
	}
	if s.video && c.needsKey && !s.key || !s.video && c.open.layout.hasVideo() && s.dts-c.skippedFrom < maxSkew {
		return false
	}
	at := max(c.open.start, c.edge+tick)
	c.seeking, c.open.offset = false, at-s.dts
	c.edge = at
	return true
}

// cutBefore ends the part, or the segment too, if s belongs in the next.
func (c *cutter) cutBefore(s sample) error {
	now, entry := max(s.dts, c.edge), c.open.layout.entersAt(s)
	if len(c.open.samples) > 0 {
		// Pictures decide as long as they come, so that no part is a sliver of sound.
		slack := time.Duration(0)
		if !s.video && c.open.layout.hasVideo() && now-c.lastVideo < pictureGrace {
			slack = c.part * 2 / 3
		}
		length, due := now-c.segmentStart, now >= c.open.start+c.part+slack
		var err error
		switch {
		case entry && (c.broken || s.video && (c.ragged || length > c.target/2+c.part/4)):
			err = c.cut(now, true)
		case due && (c.boundary(now)+c.part-c.segmentStart > c.limit() || entry && length >= c.target):
			c.open.splitsGOP = !entry
			err = c.cut(now, true)
		case due:
			err = c.cut(now, false)
		}
		if err != nil {
			return err
		}
	}
	if len(c.open.samples) == 0 && c.open.first {
		c.ragged = !entry || !c.begun || c.broken || c.open.discontinuity
		if entry && c.broken {
			c.open.discontinuity, c.broken = true, false
		}
	}
	return nil
}

// limit is the longest that the segment may get.
func (c *cutter) limit() time.Duration {
	if !c.begun && !c.unhurried {
		return firstSegment + overrun
	}
	return c.target + overrun
}

// boundary returns where the part ends if the next starts with a sample at now.
// Only pictures that are further apart than parts make it span several steps.
func (c *cutter) boundary(now time.Duration) time.Duration {
	length := max(now-c.open.start, tick)
	if length > c.part {
		length = length.Truncate(c.part)
	}
	return min(c.open.start+length, c.segmentStart+c.limit())
}

func (c *cutter) cut(now time.Duration, last bool) error {
	done := c.open
	done.end, done.until, done.last = c.boundary(now), now, last
	c.open = slice{layout: done.layout, start: done.end, offset: done.offset, first: last}
	if last {
		c.segmentStart, c.segmentBytes, c.begun = done.end, 0, true
	}
	return c.emit(done)
}

// entersAt reports whether a player can start at s.
func (l *layout) entersAt(s sample) bool { return s.video && s.key || !l.hasVideo() }
