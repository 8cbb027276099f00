package transcode

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/format/nut"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// Flags of the content type extension (ASF 7.3.2).
	contentInterlaced  = 0x80
	contentBottomFirst = 0x20
)

// videoStage turns the selected video track into the output's H.264 track.
type videoStage struct {
	t *Transcoder
	// bus, if not nil, gets decoded pictures, and its own stages encode them.
	bus  *pictureBus
	rate frameRate
	// interlaced is the format in which a decoder has found interlaced frames.
	interlaced atomic.Pointer[bridge.Format]
	// sparse is the format whose frames are being repeated. unrepeatable is a format for
	// which repeating has failed.
	sparse, unrepeatable atomic.Pointer[bridge.Format]
}

func passesThrough(track bridge.Track, settings config.Video) bool {
	return track.Codec == "h264" && settings.Passthrough && settings.Size == (config.Size{}) && settings.Bitrate == 0 &&
		settings.Deinterlace != config.DeinterlaceAlways
}

func (v *videoStage) run(ctx context.Context, a *attempt) error {
	switch {
	case v.bus != nil:
		return v.decodeToBus(ctx, a)
	case v.t.file:
		return v.runSteady(ctx, a)
	case v.sparse.Load() == a.format || v.turnsSparse(ctx, a):
		return v.runSparse(ctx, a)
	}
	return v.runUntilSparse(ctx, a)
}

// runSteady puts out one frame for each source frame, with one engine or by passthrough.
func (v *videoStage) runSteady(ctx context.Context, a *attempt) error {
	if passesThrough(a.track, v.t.settings.Video) {
		return v.t.passVideo(ctx, a)
	}
	plan, header, err := v.plan(ctx, a)
	if err != nil {
		return err
	}
	if err := v.rate.prepare(ctx, a); err != nil {
		return err
	}
	origin, start := a.ahead[0].Time, max(v.t.startTime(a), v.t.out.resumeAt(bridge.Video))
	plan.frameDuration, plan.start = v.rate.duration, start-origin+engineClockStart
	publish := v.t.h264Publisher(a, v.t.out.main[bridge.Video], plan)
	return v.t.runEngine(ctx, a, job{
		engine: plan.engine, header: header, origin: origin, start: start, args: plan.args(),
		before: v.showPictureOnScreen(ctx, a, start),
		output: func(f nut.Frame, stream nut.Stream) error {
			if v.findsInterlaced(a, f.Time-origin) {
				return errRestart
			}
			err := publish(f, stream)
			if err == nil && v.rate.revise(f.Time) {
				return errRestart
			}
			return err
		},
	})
}

// plan returns the plan, without its times, and the header of the engine's input. At least
// one packet has been read ahead when it returns.
func (v *videoStage) plan(ctx context.Context, a *attempt) (*videoPlan, *asf.Header, error) {
	settings := v.t.settings.Video
	engine, encoder, err := v.t.engines.FindH264(ctx, v.t.settings.Engine, settings.Encoder)
	if err != nil {
		return nil, nil, err
	}
	settings.Encoder = encoder
	header, err := asftrack.Header(a.format)
	if err != nil {
		return nil, nil, err
	}
	if frames, err := a.peek(ctx, 1); len(frames) == 0 {
		return nil, nil, err
	}
	plan := &videoPlan{settings: settings, engine: engine, width: a.track.Width, height: a.track.Height, live: !v.t.file}
	plan.interlaced = v.interlaced.Load() == a.format
	plan.inspect(header, a.ahead[0])
	return plan, header, nil
}

// findsInterlaced reports whether the engine has marked a frame as interlaced (see
// interlaceShift), given the frame's time since the engine's origin. If so, the next engine
// will deinterlace.
func (v *videoStage) findsInterlaced(a *attempt, elapsed time.Duration) bool {
	found := elapsed+engineClockStart >= interlaceShift
	if found && v.interlaced.Swap(a.format) != a.format {
		v.t.log.Info("the video is interlaced, and will be deinterlaced")
	}
	return found
}

// h264Publisher returns the output function for a job that encodes H.264.
func (t *Transcoder) h264Publisher(a *attempt, target *encoding, plan *videoPlan) func(nut.Frame, nut.Stream) error {
	track := h264Track{frameDuration: plan.frameDuration, bitrate: int(plan.bitrate())}
	return func(f nut.Frame, stream nut.Stream) error {
		if !a.worked {
			track.configure(stream.Config)
		}
		unit, err := track.unit(f.Data, f.Key)
		if unit != nil {
			t.out.publishTo(target, track.describe(), &bridge.Packet{Time: f.Time, Key: unit.key, Data: unit.data})
		}
		return err
	}
}

// inspect reads the pixel aspect ratio and field order from the container, since FFmpeg's
// decoders don't see them there.
func (p *videoPlan) inspect(h *asf.Header, first *bridge.Packet) {
	s := &h.Streams[0]
	if x, y, ok := h.PixelAspect(s); ok {
		p.pixelX, p.pixelY = x, y
	}
	if b, ok := s.Extension(first.Extensions, asf.ExtensionPixelAspectRatio); ok && len(b) == 2 && b[0] > 0 && b[1] > 0 {
		p.pixelX, p.pixelY = int(b[0]), int(b[1])
	}
	if b, ok := s.Extension(first.Extensions, asf.ExtensionContentType); ok && len(b) == 1 && b[0]&contentInterlaced != 0 {
		p.fieldOrder = "tff"
		if b[0]&contentBottomFirst != 0 {
			p.fieldOrder = "bff"
		}
	}
}
