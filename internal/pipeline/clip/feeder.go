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
	// headStart is the time that the engines have for a frame.
	headStart = 2 * time.Second
	// soundLeadIn covers the longest block of sound, and the one that a decoder needs
	// before it.
	soundLeadIn = 3 * time.Second
	// A frame that is this far beyond the file's end has a damaged time.
	maxOverrun = time.Minute
)

// feeder writes a file's frames to a pass. Its times count from the file's start.
type feeder struct {
	file   *asf.File
	source *bridge.Format
	pass   *transcode.Pass
	out    *outbox
	log    *slog.Logger
	// start is the first time that is played, and key that of the keyframe before it.
	start, key time.Duration

	skew  time.Duration
	keyed bool
	// shown is the latest picture up to start, until it is known to be the last.
	shown *bridge.Packet
}

func (f *feeder) run(ctx context.Context) error {
	header := f.file.Header()
	f.skew = min(max(header.File.Preroll, minSkew), maxSkew)
	// The sound that goes with a keyframe may lie well before it in the file.
	from, err := f.file.Seek(f.file.Start() + min(f.key, f.start-soundLeadIn-f.skew))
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
	defer f.pass.End()
	return f.show(ctx)
}

func (f *feeder) take(ctx context.Context, p *bridge.Packet) error {
	kind, ok := f.pass.Takes(p.Track)
	video := kind == bridge.Video
	f.keyed = f.keyed || video && p.Key && p.Time >= f.key
	switch {
	case !ok, p.Time > f.file.Duration()+maxOverrun, video && !f.keyed, !video && p.Time < f.start-soundLeadIn:
		return nil
	case video && p.Time <= f.start && !f.pass.CopiesVideo():
		if p, f.shown = f.shown, p; p == nil {
			return nil
		}
	case video || p.Time > f.start+f.skew:
		if err := f.show(ctx); err != nil {
			return err
		}
	}
	if err := f.out.awaitRoom(ctx, p.Time-f.skew-headStart); err != nil {
		return err
	}
	return f.pass.Write(ctx, p)
}

// show moves the picture that is on the screen at start to that time. It is then the
// first to come out, however long ago it came up.
func (f *feeder) show(ctx context.Context) error {
	p := f.shown
	if p == nil {
		return nil
	}
	f.shown, p.Time = nil, f.start
	return f.pass.Write(ctx, p)
}
