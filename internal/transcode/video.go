package transcode

import (
	"context"
	"sync/atomic"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/asfbridge"
	"github.com/wmbridge/wmbridge/internal/nut"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// Flags of the content type extension (ASF 7.3.2).
	contentInterlaced  = 0x80
	contentBottomFirst = 0x20
)

// videoStage turns the video lane into the output's H.264 track.
type videoStage struct {
	t    *Transcoder
	rate frameRate
	// interlaced is the format in which a decoder has found interlaced frames.
	interlaced atomic.Pointer[bridge.Format]
}

func passesThrough(track bridge.Track, settings config.Video) bool {
	return track.Codec == "h264" && settings.Passthrough && settings.Size == (config.Size{}) && settings.Bitrate == 0 &&
		settings.Deinterlace != config.DeinterlaceAlways
}

func (v *videoStage) run(ctx context.Context, a *attempt) error {
	settings := v.t.settings.Video
	if passesThrough(a.track, settings) {
		return v.t.passVideo(ctx, a)
	}
	engine, encoder, err := v.t.engines.FindH264(ctx, v.t.settings.Engine, settings.Encoder)
	if err != nil {
		return err
	}
	settings.Encoder = encoder
	header, err := asfbridge.Header(a.format)
	if err != nil {
		return err
	}
	if err := v.rate.prepare(ctx, a); err != nil {
		return err
	}
	origin, frameDuration := a.ahead[0].Time, v.rate.duration
	start := max(v.t.startTime(a), v.t.out.resumeAt(bridge.Video))
	plan := videoPlan{
		settings: settings, engine: engine, width: a.track.Width, height: a.track.Height, frameDuration: frameDuration,
		start:      start - origin + runIn,
		interlaced: v.interlaced.Load() == a.format,
	}
	plan.inspect(header, a.ahead[0])

	track := h264Track{frameDuration: frameDuration}
	return v.t.runEngine(ctx, a, job{
		engine: engine, header: header, origin: origin, start: start, args: plan.args(),
		output: func(f nut.Frame, config []byte) error {
			if f.Time-origin+runIn >= interlaceShift {
				if v.interlaced.Swap(a.format) != a.format {
					v.t.log.Info("the video is interlaced, and will be deinterlaced")
				}
				return errAgain
			}
			if !a.worked {
				track.configure(config)
			}
			unit, err := track.unit(f.Data, f.Key)
			if unit != nil {
				v.t.out.publish(track.describe(), &bridge.Packet{Time: f.Time, Key: unit.key, Data: unit.data})
			}
			if err == nil && v.rate.revise(f.Time) {
				return errAgain
			}
			return err
		},
	})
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
