package clip

import (
	"context"
	"log/slog"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/pipeline/transcode"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// One track of a file can be ahead of another by the preroll, within these bounds.
	minSkew = time.Second
	maxSkew = 10 * time.Second
	// headStart is how long before its time a frame is given to the engines.
	headStart = 2 * time.Second
	// audioLeadIn covers the longest audio block, and the block before it, which a decoder
	// needs.
	audioLeadIn = 3 * time.Second
	// A frame that is this far beyond the file's end has a damaged time.
	maxOverrun = time.Minute
)

// feeder writes a file's frames to the transcoder. Its times count from the file's start.
type feeder struct {
	file       *asf.File
	source     *bridge.Format
	transcoder *transcode.FileTranscoder
	out        *outputQueue
	log        *slog.Logger
	// start is the time at which playback starts, and key is the time of the keyframe before
	// it.
	start, key time.Duration

	skew  time.Duration
	keyed bool
	// onScreen is the latest frame up to start. It is held until it is known to be the last
	// such frame.
	onScreen *bridge.Packet
}

func (f *feeder) run(ctx context.Context) error {
	header := f.file.Header()
	f.skew = min(max(header.File.Preroll, minSkew), maxSkew)
	// The audio that goes with a keyframe may lie well before it in the file.
	from, err := f.file.Seek(f.file.Start() + min(f.key, f.start-audioLeadIn-f.skew))
	if err != nil {
		return err
	}
	var (
		demuxer = asf.NewDemuxer(header)
		buf     []byte
		frames  []asf.Frame
		damaged bool
	)
	for n := from.Packet; n < f.file.Packets() && ctx.Err() == nil; n++ {
		if buf, err = f.file.ReadPacket(buf, n); err != nil {
			return err
		}
		if frames, err = demuxer.Demux(frames[:0], buf); err != nil && !damaged {
			damaged = true
			f.log.Warn("the file is damaged, and plays on with what is whole", "packet", n, "error", err)
		}
		for _, frame := range frames {
			frame.Time = max(frame.Time-f.file.Start(), 0)
			if err := f.take(ctx, asftrack.Packet(f.source, frame)); err != nil {
				return err
			}
		}
	}
	defer f.transcoder.End()
	return f.writeOnScreen(ctx)
}

func (f *feeder) take(ctx context.Context, p *bridge.Packet) error {
	kind, ok := f.transcoder.Takes(p.Track)
	video := kind == bridge.Video
	f.keyed = f.keyed || video && p.Key && p.Time >= f.key
	switch {
	case !ok, p.Time > f.file.Duration()+maxOverrun, video && !f.keyed, !video && p.Time < f.start-audioLeadIn:
		return nil
	case video && p.Time <= f.start && !f.transcoder.CopiesVideo():
		p, f.onScreen = f.onScreen, p
		if p == nil {
			return nil
		}
	case video || p.Time > f.start+f.skew:
		if err := f.writeOnScreen(ctx); err != nil {
			return err
		}
	}
	if err := f.out.awaitRoom(ctx, p.Time-f.skew-headStart); err != nil {
		return err
	}
	return f.transcoder.Write(ctx, p)
}

// writeOnScreen moves the frame that is on screen at start to that time, and writes it. It
// is then the first frame of the output, however old it is.
func (f *feeder) writeOnScreen(ctx context.Context) error {
	p := f.onScreen
	if p == nil {
		return nil
	}
	f.onScreen, p.Time = nil, f.start
	return f.transcoder.Write(ctx, p)
}
