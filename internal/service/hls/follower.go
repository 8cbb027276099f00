package hls

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"
)

var errFarBehind = errors.New("it has fallen too far behind the main picture")

// maxStills is for how many segments in a row a rendition gets videoStills.
const maxStills = 3

// videoSource says what video a rendition's segment has.
type videoSource int

const (
	videoMain videoSource = iota
	videoOwn
	// videoStills is only the keyframes of the main video. It bridges the restart of an
	// encoder, whose viewers may be on links that would take many seconds for all frames.
	videoStills
)

// follower makes the parts of one rendition. Each is a part of the main variant with the
// rendition's video in place of the main video.
//
// A segment for which the rendition has no video keeps the main video, so a rendition that
// has failed or been removed still plays. Such a change is not marked as a discontinuity,
// which 4.3.2.3 only recommends: 6.2.4 would require the mark in every variant.
type follower struct {
	session *session
	variant *variant
	cuts    chan cut
	failed  atomic.Bool

	frames frameQueue
	source videoSource // of the segment
	stills int         // the segments in a row that have had videoStills
	// measured means that the segment counts toward what the index says.
	measured     bool
	layout       *layout // of the latest part
	container    container
	offset       time.Duration // of the latest part
	lastDTS      time.Duration // of the latest video frame
	segmentBytes int
}

func newFollower(s *session, v *variant) *follower {
	return &follower{
		session: s, variant: v, cuts: make(chan cut, maxQueuedCuts),
		frames: frameQueue{open: s.point.Open, rendition: v.window.rendition, maxWait: s.target, needsKey: true},
	}
}

// run follows the cuts until their channel is closed.
func (f *follower) run(ctx context.Context) {
	defer f.frames.close()
	for c := range f.cuts {
		if ctx.Err() != nil || f.failed.Load() {
			return
		}
		if err := f.follow(ctx, c); err != nil {
			f.fail(err)
		}
	}
}

// fail gives the follower up. The ladder replaces it at the next segment.
func (f *follower) fail(err error) {
	if !f.failed.Swap(true) {
		f.session.log.Warn("an HLS rendition starts again", "rendition", f.frames.rendition, "error", err)
	}
}

func (f *follower) follow(ctx context.Context, c cut) error {
	frames := f.frames.take(ctx, c)
	if c.first {
		f.chooseVideo(c, frames)
	}
	s := c.chunk
	s.samples = slices.Clone(s.samples)
	switch f.source {
	case videoOwn:
		s = f.replaceVideo(c, frames)
	case videoStills:
		s.samples = slices.DeleteFunc(s.samples, func(s sample) bool { return s.video && !s.key })
		f.frames.needsKey = true
	case videoMain:
		f.frames.needsKey = true
	}
	f.offset = c.offset
	for _, frame := range s.videoFrames() {
		frame.dts = max(frame.dts, f.lastDTS+tick)
		frame.pts, f.lastDTS = max(frame.pts, frame.dts), frame.dts
	}
	slices.SortStableFunc(s.samples, func(a, b sample) int { return cmp.Compare(a.dts, b.dts) })
	if err := f.setLayout(s.layout, c.fragmented); err != nil {
		return err
	}
	s.layout = f.layout
	return f.publish(s, c.date)
}

// chooseVideo decides whose video the segment that c begins will have. It can change only
// where the other video has a keyframe.
func (f *follower) chooseVideo(c cut, frames []frame) {
	switch {
	case !c.layout.hasVideo():
		f.source = videoMain
	case len(frames) > 0 && (frames[0].key || f.source == videoOwn):
		f.source, f.stills = videoOwn, 0
	case !c.video.keyed:
	case c.active && f.source != videoMain && f.stills < maxStills:
		f.source = videoStills
		f.stills++
	default:
		f.source = videoMain
	}
	f.measured, f.segmentBytes = f.source == videoOwn && c.active && len(frames) > 0, 0
}

// replaceVideo returns the part with frames for its video, on the session's timeline.
func (f *follower) replaceVideo(c cut, frames []frame) chunk {
	s, video := c.chunk, f.layout
	if c.first && len(frames) > 0 {
		video = frames[0].layout
	}
	if c.discontinuity || c.offset != f.offset {
		// As in the main variant, frames that are behind the audio are squeezed in at the start.
		f.lastDTS = max(f.lastDTS, c.start-tick)
	}
	s.samples = slices.DeleteFunc(slices.Clone(s.samples), func(s sample) bool { return s.video })
	for _, frame := range frames {
		if c.fragmented && !frame.layout.video.Compatible(video.video) {
			f.frames.needsKey = true // a segment has one header, so other video waits for the next
			break
		}
		video = frame.layout
		frame.pts, frame.dts = frame.pts+c.offset, frame.dts+c.offset
		s.samples = append(s.samples, frame.sample)
	}
	s.layout = c.layout.withVideoOf(video)
	return s
}

// setLayout switches to l. In MPEG-TS each keyframe carries its SPS and PPS, so only other
// tracks need another container.
func (f *follower) setLayout(l *layout, fragmented bool) (err error) {
	old := f.layout
	if l.same(old) && l.video.Bitrate == old.video.Bitrate {
		return nil
	}
	f.layout = l
	if old == nil || fragmented && !l.same(old) || l.hasVideo() != old.hasVideo() || !l.audio.Compatible(old.audio) {
		f.container, err = newContainer(l, fragmented)
	}
	return err
}

func (f *follower) publish(s chunk, date time.Time) error {
	data, err := f.container.pack(s)
	if err != nil {
		return err
	}
	f.segmentBytes += len(data)
	if f.segmentBytes > maxSegmentBytes {
		return errSegmentSize
	}
	v := f.variant
	f.session.update(func() {
		v.advanced = time.Now()
		v.window.add(s, newPart(s, data), f.container.header(), date)
		if f.measured {
			v.measures.add(s, len(data))
		}
		if f.measured && s.last {
			v.layout = s.layout
		}
	})
	return nil
}
