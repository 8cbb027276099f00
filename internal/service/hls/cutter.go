package hls

import (
	"fmt"
	"time"
)

const (
	// epoch is where a session's timestamps start. It leaves room for the PCR of MPEG-TS,
	// which is earlier than they are.
	epoch = 10 * time.Second
	// overrun is how far a segment may exceed the target duration, given that 4.3.3.1
	// compares rounded durations.
	overrun = 400 * time.Millisecond
	// firstSegment is the target duration of the first segment, which a viewer waits for.
	firstSegment = 2 * time.Second
	// A pause in audio of more than maxAudioGap is a hole in the timeline.
	maxAudioGap = 300 * time.Millisecond
	// maxSegmentBytes is two seconds at well over the highest bitrate that can be set.
	maxSegmentBytes = 128 << 20
	// sameInstant is how far rounding may set one frame's times apart in two variants.
	sameInstant = 2 * time.Millisecond
)

var errSegmentSize = fmt.Errorf("a segment is over the limit of %d MiB: lower the bitrate or transcode.video.keyframe_interval", maxSegmentBytes>>20)

// chunk holds the samples of one part, before they are packed.
type chunk struct {
	layout     *layout
	samples    []sample
	start, end time.Duration
	// until is the time of the sample that follows, which may be later than end.
	until time.Duration
	// offset is what was added to the point's timestamps.
	offset time.Duration
	// first and last say whether the part begins or ends its segment.
	first, last   bool
	discontinuity bool
	// splitsGOP means that the segment ends here because of its length, and not at a
	// keyframe.
	splitsGOP bool
	video     videoSpan
}

// videoSpan says which video frames belong in a part, by their positions on the point's
// timeline. A follower picks its own frames by it.
type videoSpan struct {
	// opensAt is the position of the keyframe that is the part's first frame, if keyed is set.
	opensAt time.Duration
	keyed   bool
	// through is the last position that belongs in the part.
	through time.Duration
	// latest is that of the latest frame so far, which may be in the next part.
	latest time.Duration
}

// cutter divides samples into parts and segments. It closes holes in the point's timeline,
// since players stall at them.
//
// Parts lie on a fixed grid, and hold the samples that start in them. So each has the
// target duration (bis 4.4.4.9) whatever the frame rate is.
type cutter struct {
	target, part time.Duration
	emit         func(chunk) error

	open         chunk
	segmentStart time.Duration
	segmentBytes int
	begun        bool // a segment has been finished
	// fromHistory means that the first segment is made of buffered packets, so no viewer
	// waits for it.
	fromHistory bool
	// unaligned means that the segment did not start at one of the regular keyframes, and
	// so ends at the next.
	unaligned bool

	// edge is the greatest DTS so far, and step the assumed duration of that sample.
	edge, step           time.Duration
	lastVideo, lastAudio time.Duration
	// videoPosition is the greatest position of a video frame so far.
	videoPosition time.Duration
	partHasVideo  bool

	// After a hole or a change of layout, samples are dropped until a video frame arrives.
	seeking, needsKey bool
	skipping          bool
	// audioContinues means that only the video has changed, so nothing need be dropped.
	audioContinues bool
	skippedFrom    time.Duration
	// discontinuityPending means that the next keyframe is to be marked as a
	// discontinuity.
	discontinuityPending bool
}

func newCutter(target, part time.Duration, emit func(chunk) error) *cutter {
	return &cutter{target: target, part: part, emit: emit, open: chunk{start: epoch, first: true}, segmentStart: epoch, edge: epoch}
}

// change finishes the segment, and continues with the tracks of l.
func (c *cutter) change(l *layout) error {
	err := c.finish()
	old := c.open.layout
	c.audioContinues = !c.seeking && old != nil && old.hasVideo() && l.hasVideo() && l.hasAudio() && l.audio.Compatible(old.audio)
	c.open.layout, c.open.discontinuity = l, c.begun
	c.seeking, c.needsKey, c.skipping = true, true, false
	return err
}

// finish ends the segment with the samples that it has.
func (c *cutter) finish() error {
	if len(c.open.samples) == 0 {
		return nil
	}
	c.open.video.through, c.open.video.latest = c.videoPosition+sameInstant, c.videoPosition
	return c.cut(c.edge+c.step, true)
}

func (c *cutter) add(s sample) error {
	if !c.seeking && c.isHole(s) {
		if err := c.finish(); err != nil {
			return err
		}
		c.seeking, c.skipping, c.discontinuityPending = true, false, true
	}
	resumes := c.seeking
	if resumes && !c.resume(s) {
		return nil
	}
	if s.video && c.needsKey {
		c.needsKey = !s.key
		if c.needsKey {
			return nil
		}
	}
	position := s.position()
	s.pts, s.dts = s.pts+c.open.offset, s.dts+c.open.offset
	last := &c.lastAudio
	if s.video {
		last = &c.lastVideo
		s.dts = max(s.dts, *last+tick)
		s.pts = max(s.pts, s.dts)
	} else if s.dts <= *last {
		return nil
	}
	c.open.video.through, c.open.video.latest = max(c.videoPosition+sameInstant, position-sameInstant), c.videoPosition
	if s.video {
		c.open.video.latest = max(c.videoPosition, position)
	}
	if err := c.cutBefore(s); err != nil {
		return err
	}
	if s.video {
		c.noteVideo(position, s.key)
	}
	c.segmentBytes += len(s.data)
	if c.segmentBytes > maxSegmentBytes {
		return errSegmentSize
	}
	if s.dts >= c.edge {
		c.edge, c.step = s.dts, min(s.dts-*last, c.part)
		if resumes || *last == 0 || c.audioFlowing() {
			c.step = min(c.step, defaultFrameDuration)
		}
	}
	*last = s.dts
	c.open.samples = append(c.open.samples, s)
	return nil
}

func (c *cutter) noteVideo(position time.Duration, key bool) {
	if !c.partHasVideo {
		c.open.video.opensAt, c.open.video.keyed, c.partHasVideo = position, key, true
	}
	c.videoPosition = max(c.videoPosition, position)
}

func (c *cutter) audioFlowing() bool { return c.lastAudio > 0 && c.edge-c.lastAudio < time.Second }

func (c *cutter) isHole(s sample) bool {
	gap := s.dts + c.open.offset - c.edge
	return gap > c.target || gap > maxAudioGap && c.audioFlowing()
}

// resume reports whether muxing resumes at s. If so, it sets the offset that puts s right
// after the last segment. Audio waits for a video frame, but for at most maxSkew.
func (c *cutter) resume(s sample) bool {
	gap, continues := s.dts+c.open.offset-c.edge, c.audioContinues
	c.audioContinues = false
	if continues && gap > -maxSkew && gap <= maxAudioGap {
		// Video frames that are behind the audio are squeezed in at the segment's start.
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
	now, entry := max(s.dts, c.edge), c.open.layout.canStartAt(s)
	if len(c.open.samples) > 0 {
		// While video is arriving, cuts are made at video frames, so that no part holds
		// just a sliver of audio.
		slack := time.Duration(0)
		if !s.video && c.open.layout.hasVideo() && now-c.lastVideo < videoGrace {
			slack = c.part * 2 / 3
		}
		length, due := now-c.segmentStart, now >= c.open.start+c.part+slack
		var err error
		switch {
		case entry && (c.discontinuityPending || s.video && (c.unaligned || length > c.target/2+c.part/4)):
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
		c.unaligned = !entry || !c.begun || c.discontinuityPending || c.open.discontinuity
		if entry && c.discontinuityPending {
			c.open.discontinuity, c.discontinuityPending = true, false
		}
	}
	return nil
}

// limit is the longest that the segment may be.
func (c *cutter) limit() time.Duration {
	if !c.begun && !c.fromHistory {
		return firstSegment + overrun
	}
	return c.target + overrun
}

// boundary returns where the part ends if the next starts with a sample at now. A part
// spans several grid steps only when video frames are further apart than one step.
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
	c.open = chunk{layout: done.layout, start: done.end, offset: done.offset, first: last}
	c.partHasVideo = false
	if last {
		c.segmentStart, c.segmentBytes, c.begun = done.end, 0, true
	}
	return c.emit(done)
}

// canStartAt reports whether a player can start decoding at s.
func (l *layout) canStartAt(s sample) bool { return s.video && s.key || !l.hasVideo() }
