package transcode

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/format/nut"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// gapPoll is how often, at most, steady video is checked for a gap.
const gapPoll = 100 * time.Millisecond

const (
	sparseMessage = "the source's pictures are far apart, so the latest is repeated between them"
	steadyMessage = "the source's pictures are steady again"
)

// runUntilSparse is runSteady, which it ends with errRestart once pictures have to be repeated.
func (v *videoStage) runUntilSparse(ctx context.Context, a *attempt) error {
	ctx, stop := context.WithCancelCause(ctx)
	var wg sync.WaitGroup
	defer wg.Wait()
	defer stop(nil)
	wg.Go(func() {
		for sleep.For(ctx, v.t.out.gaps.untilSparse()) {
			if v.turnsSparse(ctx, a) {
				stop(errRestart)
			}
		}
	})
	err := v.runSteady(ctx, a)
	if errors.Is(context.Cause(ctx), errRestart) {
		return errRestart
	}
	return err
}

// turnsSparse reports whether pictures have to be repeated from now on, and can be.
func (v *videoStage) turnsSparse(ctx context.Context, a *attempt) bool {
	if v.unrepeatable.Load() == a.format || a.track.Height < 2 || !v.t.out.gaps.sparse() && !v.expectsGap(a) || !hasKeyframe(a.stage.in) {
		return false
	}
	if _, _, err := v.t.engines.FindH264(ctx, v.t.settings.Engine, v.t.settings.Video.Encoder); err != nil {
		if ctx.Err() == nil {
			v.stopRepeating(a, err)
		}
		return false
	}
	v.t.log.Info(sparseMessage)
	v.sparse.Store(a.format)
	return true
}

// expectsGap reports whether to start repeating before a gap has come. Changing engines
// during the gap takes longer than a low-latency player has buffered, and interrupts its
// audio. Passthrough is not given up on such a guess.
func (v *videoStage) expectsGap(a *attempt) bool {
	return !passesThrough(a.track, v.t.settings.Video) && v.t.out.gaps.gapLikely()
}

func (v *videoStage) stopRepeating(a *attempt, cause error) {
	v.t.log.Warn("the source's pictures are far apart and can't be repeated, so browsers may stall between them", "error", cause)
	v.sparse.Store(nil)
	v.unrepeatable.Store(a.format)
}

// hasKeyframe reports whether a new decoder could start on a stream at once.
func hasKeyframe(stream *bridge.Stream) bool {
	reader, err := stream.Subscribe(bridge.ReaderOptions{Persistent: true})
	if err != nil {
		return false
	}
	defer reader.Close()
	return reader.Unread() > 0
}

// runSparse transcodes with two engines, and a repeater between them:
//
//	video pacer ▶ decode ▶ repeater ▶ encode ▶ output
//
// One engine can't do it, since FFmpeg repeats a picture only when the next one comes.
// Once the pictures are steady again it returns errReplaceEngine, at one of the source's keyframes.
func (v *videoStage) runSparse(parent context.Context, a *attempt) error {
	plan, header, err := v.plan(parent, a)
	if err != nil {
		return err
	}
	cached := a.ahead
	plan.frameDuration = min(v.rate.guess(a), repeatPeriod)
	origin, latest := cached[0].Time, cached[len(cached)-1].Time
	start := slideStart(cached)
	if start != origin { // otherwise let all frames through, even a single one whose time FFmpeg 7 has lost
		plan.start = start - origin + engineClockStart
	}

	ctx, stop := context.WithCancelCause(parent)
	defer stop(nil)
	pictures := make(chan nut.Frame, 1)
	var wg sync.WaitGroup
	decoder := job{engine: plan.engine, header: header, origin: origin, start: start, inputArgs: unparsed(a.track), args: plan.decoderArgs()}
	live, keyframe := decoder, cached[0]
	wg.Go(func() {
		first, ok := v.firstSlide(pictures, latest, func() (nut.Frame, bool) {
			if start != origin {
				return nut.Frame{}, false // the decoder has enough frames, and is only slow
			}
			return v.decodeAlone(ctx, a, decoder, keyframe)
		})
		if ok {
			stop(v.encodeRepeated(ctx, a.stage, *plan, first, pictures))
		}
	})
	live.endsAt = func(p *bridge.Packet) bool {
		return p.Key && p.Time >= v.t.out.resumeAt(bridge.Video) && !v.expectsGap(a) && v.t.out.gaps.recovered()
	}
	live.output = func(f nut.Frame, _ nut.Stream) error {
		if v.findsInterlaced(a, f.Time-origin) {
			return errRestart
		}
		select {
		case pictures <- f:
		case <-ctx.Done():
		}
		return nil
	}
	err = v.t.runEngine(ctx, a, live)
	close(pictures)
	wg.Wait()
	switch {
	case errors.Is(err, errReplaceEngine):
		v.t.log.Info(steadyMessage)
		v.sparse.Store(nil)
	case parent.Err() == nil && passesThrough(a.track, plan.settings) && !errors.Is(err, io.EOF) && !errors.Is(err, errRestart):
		v.stopRepeating(a, err) // the video is better passed through than lost
		return errRestart
	}
	return err
}

// encodeRepeated encodes first, the pictures that follow it, and their repeats. It takes the
// decoder's plan.
func (v *videoStage) encodeRepeated(ctx context.Context, s stage, plan videoPlan, first nut.Frame, pictures <-chan nut.Frame) error {
	plan, err := plan.afterDecoder(len(first.Data))
	if err != nil {
		return err
	}
	raw := asf.VideoFormat{Width: uint32(plan.width), Height: uint32(plan.height), BitsPerPixel: rawBitsPerPixel, FourCC: [4]byte{'I', '4', '2', '0'}}
	header := engineHeader(asf.Stream{Type: asf.VideoMedia, TypeData: raw.TypeData()})
	format, err := asftrack.Format(header)
	if err != nil {
		return err
	}
	out := v.t.out
	a := newAttempt(s, format, out)
	a.reader = &repeater{format: format, pictures: pictures, position: out.position, next: &first}
	err = v.t.runEngine(ctx, a, job{
		engine: plan.engine, header: header, origin: first.Time, args: plan.args(), unpaced: true, output: v.t.h264Publisher(a, out.main[bridge.Video], &plan),
	})
	if errors.Is(err, errReplaceEngine) {
		return errRestart
	}
	return err
}
