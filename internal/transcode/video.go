package transcode

import (
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/asfbridge"
	"github.com/wmbridge/wmbridge/internal/nut"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// With no frame rate in the header, it is taken from the first frames.
	rateFrames  = 4
	rateTimeout = 600 * time.Millisecond

	defaultFrameDuration = 40 * time.Millisecond
	minFrameDuration     = time.Second / 120
	maxFrameDuration     = time.Second

	// Flags of the content type extension (ASF 7.3.2).
	contentInterlaced  = 0x80
	contentBottomFirst = 0x20
)

// videoStage turns the video lane into the output's H.264 track.
type videoStage struct {
	t *Transcoder
	// interlaced is the format in which a decoder has found interlaced frames.
	interlaced atomic.Pointer[bridge.Format]
}

func (v *videoStage) run(ctx context.Context, a *attempt) error {
	settings := v.t.settings.Video
	if a.track.Codec == "h264" && settings.Passthrough && settings.Size == (config.Size{}) && settings.Bitrate == 0 &&
		settings.Deinterlace != config.DeinterlaceAlways {
		return v.t.passVideo(ctx, a)
	}
	engine, err := v.t.engines.Find(ctx, v.t.settings.Engine, settings.Encoder)
	if err != nil {
		return err
	}
	header, err := asfbridge.Header(a.format)
	if err != nil {
		return err
	}
	frameDuration, err := frameDuration(ctx, a)
	if err != nil {
		return err
	}
	origin := a.ahead[0].Time
	plan := videoPlan{
		settings: settings, engine: engine, width: a.track.Width, height: a.track.Height, frameDuration: frameDuration,
		start:      max(startTime(a.ahead), v.t.out.resumeAt(bridge.Video)) - origin + runIn,
		interlaced: v.interlaced.Load() == a.format,
	}
	plan.inspect(header, a.ahead[0])

	track := h264Track{frameDuration: frameDuration}
	return v.t.runEngine(ctx, a, job{
		engine: engine, header: header, origin: origin, args: plan.args(),
		output: func(f nut.Frame, config []byte) error {
			if !a.worked {
				track.configure(config)
			}
			unit, err := track.unit(f.Data, f.Key)
			if unit != nil {
				v.t.out.publish(track.describe(), &bridge.Packet{Time: f.Time, Key: unit.key, Data: unit.data})
			}
			return err
		},
		message: func(line string) error {
			if !strings.HasPrefix(line, interlaceMark) {
				return nil
			}
			if v.interlaced.Swap(a.format) != a.format {
				v.t.log.Info("the video is interlaced, and will be deinterlaced")
			}
			return errAgain
		},
	})
}

// frameDuration returns the usual time between frames, which sets the bits that
// each gets. At least one packet is ahead after it.
func frameDuration(ctx context.Context, a *attempt) (time.Duration, error) {
	if frames, err := a.peek(ctx, 1); len(frames) == 0 {
		return 0, err
	}
	if d := a.track.FrameDuration; d >= minFrameDuration && d <= maxFrameDuration {
		return d, nil
	}
	brief, cancel := context.WithTimeout(ctx, rateTimeout)
	defer cancel()
	frames, err := a.peek(brief, rateFrames)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, context.DeadlineExceeded) {
		return 0, err
	}
	var steps []time.Duration
	for i := 1; i < len(frames); i++ {
		steps = append(steps, (frames[i].Time - frames[i-1].Time).Abs())
	}
	if len(steps) == 0 {
		return defaultFrameDuration, nil
	}
	slices.Sort(steps)
	return min(max(steps[len(steps)/2], minFrameDuration), maxFrameDuration), nil
}

// inspect takes from the container what FFmpeg's decoders don't see.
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
