package transcode

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/nut"
)

// decodeToBus decodes the video once for all encoders. It repeats pictures that are far
// apart, so unlike the single engine it goes on unchanged when the video turns sparse.
func (v *videoStage) decodeToBus(parent context.Context, a *attempt) error {
	plan, header, err := v.plan(parent, a)
	if err != nil {
		return err
	}
	gaps := &v.t.out.gaps
	repeating := !v.t.file && (gaps.sparse() || gaps.gapLikely())
	cached := a.ahead
	origin, start := cached[0].Time, slideStart(cached)
	if repeating {
		v.rate.assume(a, min(v.rate.guess(a), repeatPeriod))
	} else {
		if err := v.rate.prepare(parent, a); err != nil {
			return err
		}
		start = max(v.t.startTime(a), v.bus.resumeAt())
	}
	if start != origin { // Otherwise let all frames through, even a single one whose time FFmpeg 7 has lost.
		plan.start = start - origin + engineClockStart
	}
	source := &decodedPictures{videoStage: v, pictures: make(chan nut.Frame, 1), repeating: repeating}
	decoder := job{
		engine: plan.engine, header: header, origin: origin, start: start, inputArgs: unparsed(a.track), args: plan.sharedDecoderArgs(a.track.Codec),
		buffer: v.bus.pool.get, before: v.showPictureOnScreen(parent, a, start), output: source.check,
	}

	ctx, stop := context.WithCancelCause(parent)
	defer stop(nil)
	var wg sync.WaitGroup
	keyframe, latest := cached[0], cached[len(cached)-1].Time
	wg.Go(func() {
		var first nut.Frame
		ok := false
		if repeating {
			first, ok = v.firstSlide(source.pictures, latest, func() (nut.Frame, bool) {
				if start != origin {
					return nut.Frame{}, false // The decoder has enough frames, and is only slow.
				}
				return v.decodeAlone(ctx, a, decoder, keyframe)
			})
		} else {
			first, ok = <-source.pictures
		}
		if ok {
			source.forward(ctx, first)
		}
	})
	live := decoder
	live.output = func(f nut.Frame, stream nut.Stream) error {
		if v.findsInterlaced(a, f.Time-origin) {
			return errRestart
		}
		if err := source.check(f, stream); err != nil {
			return err
		}
		select {
		case source.pictures <- f:
		case <-ctx.Done():
		}
		return nil
	}
	err = v.t.runEngine(ctx, a, live)
	close(source.pictures)
	wg.Wait()
	return err
}

// decodedPictures takes the pictures of one decoder through a repeater to the bus.
type decodedPictures struct {
	*videoStage
	pictures chan nut.Frame
	// shape is that of all the pictures. FFmpeg scales any later size to the first.
	shape     atomic.Pointer[pictureShape]
	repeating bool
}

// check notes the shape of the pictures, and refuses a frame that does not have it.
func (d *decodedPictures) check(f nut.Frame, stream nut.Stream) error {
	shape, err := shapeOf(stream, len(f.Data))
	if err == nil && d.shape.Load() == nil {
		d.shape.Store(&shape)
	}
	return err
}

// forward publishes first, the pictures that follow it, and their repeats.
func (d *decodedPictures) forward(ctx context.Context, first nut.Frame) {
	r := &repeater{pictures: d.pictures, position: d.t.out.position, enabled: d.repeats, next: &first}
	shown := d.bus.pool.adopt(first.Data)
	defer func() { shown.release() }()
	for {
		at, data, err := r.read(ctx)
		if err != nil {
			return
		}
		if !sameBuffer(data, shown.Data) {
			shown.release()
			shown = d.bus.pool.adopt(data)
		}
		shape := *d.shape.Load()
		shape.frameDuration = d.rate.duration
		d.bus.publish(ctx, shape, at, shown)
		d.rate.revise(at) // A new rate is a new format, for which the encoders are replaced.
	}
}

// repeats reports whether gaps between pictures are to be filled now.
func (d *decodedPictures) repeats() bool {
	switch gaps := &d.t.out.gaps; {
	case d.t.file:
	case !d.repeating && (gaps.sparse() || gaps.gapLikely()):
		d.t.log.Info(sparseMessage)
		d.repeating = true
	case d.repeating && !gaps.gapLikely() && gaps.recovered():
		d.t.log.Info(steadyMessage)
		d.repeating = false
	}
	return d.repeating
}

// firstSlide returns the latest picture of a sparse source, moved to the present.
func (v *videoStage) firstSlide(pictures <-chan nut.Frame, latest time.Duration, substitute func() (nut.Frame, bool)) (nut.Frame, bool) {
	first, ok := firstPicture(pictures, latest, substitute)
	// The picture may be minutes old. Move it to just after the last published frame, or to
	// the current time if that frame is old too.
	if resume := v.resumeAt(); first.Time < resume {
		first.Time = resume + repeatPeriod - time.Millisecond
	}
	if now, moving := v.t.out.position(); moving && now-first.Time > maxBackfill {
		first.Time = now
	}
	return first, ok
}

// resumeAt returns the earliest time after all pictures so far.
func (v *videoStage) resumeAt() time.Duration {
	if v.bus != nil {
		return v.bus.resumeAt()
	}
	return v.t.out.resumeAt(bridge.Video)
}

// slideStart returns the time from which a decoder of sparse video must put out its frames,
// so that the latest of the cached ones comes out.
func slideStart(cached []*bridge.Packet) time.Duration {
	return cached[max(len(cached)-1-maxDecoderDelay, 0)].Time
}

// unparsed returns the input arguments that keep a decoder from holding a frame until the
// next begins, as FFmpeg's parser of H.264 does.
func unparsed(track bridge.Track) []string {
	if track.Codec == "h264" {
		return []string{"-fflags", "+noparse"}
	}
	return nil
}
