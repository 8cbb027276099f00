package transcode

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
)

// Pass transcodes a file from one place on. It has the stages of a Transcoder, but
// no live edge to keep up with: it drops nothing, and works as fast as it is fed.
type Pass struct {
	t     *Transcoder
	lanes map[bridge.Kind]*passLane
}

type passLane struct {
	*tape
	track int // in the file
}

// NewPass chooses among the tracks of format. Out gets a format that is Partial until
// each chosen track has begun or failed, and the packets, and must not block. Of
// opts, only Settings, Engines and Logger apply.
func NewPass(format *bridge.Format, opts Options, out bridge.Sink) (*Pass, error) {
	if opts.Settings.When == config.WhenNever {
		return nil, ErrOff
	}
	header, err := asftrack.Header(format)
	if err != nil {
		return nil, err
	}
	t := &Transcoder{
		settings: opts.Settings, engines: opts.Engines, log: opts.Logger, file: true,
		out: newOutput(bridge.NewStream(opts.Logger), func(bridge.Sink) bridge.Sink { return out }),
	}
	p := &Pass{t: t, lanes: make(map[bridge.Kind]*passLane)}
	defaultLanguage := ""
	if len(header.Languages) > 0 {
		defaultLanguage = header.Languages[0]
	}
	t.out.title = format.Title
	t.out.begin()
	for kind := range trackIDs {
		track, ok := choose(format.Tracks, kind, opts.Settings.Audio.Language, defaultLanguage)
		if !ok {
			t.out.omit(kind)
			continue
		}
		own, err := laneFormat(header, track)
		if err != nil {
			return nil, err
		}
		p.lanes[kind] = &passLane{newTape(own), track.ID}
	}
	if video := p.lanes[bridge.Video]; video != nil {
		video.done = func() time.Duration { return t.out.resumeAt(bridge.Video) }
	}
	return p, nil
}

// Takes returns the kind of a track of the file, if that is one that was chosen.
func (p *Pass) Takes(track int) (bridge.Kind, bool) {
	for kind, l := range p.lanes {
		if l.track == track {
			return kind, true
		}
	}
	return "", false
}

// CopiesVideo reports whether the video is passed through, and so can start only at
// one of its own keyframes.
func (p *Pass) CopiesVideo() bool {
	video := p.lanes[bridge.Video]
	return video != nil && passesThrough(video.format.Tracks[0], p.t.settings.Video)
}

// Write takes a packet of the file, and waits while its stage has too many.
func (p *Pass) Write(ctx context.Context, packet *bridge.Packet) error {
	kind, ok := p.Takes(packet.Track)
	if !ok {
		return nil
	}
	return p.lanes[kind].write(ctx, &bridge.Packet{
		Track: laneTrack, Time: packet.Time, Key: packet.Key || kind != bridge.Video, Data: packet.Data, Extensions: packet.Extensions,
	})
}

// End says that the file has no more packets.
func (p *Pass) End() {
	for _, l := range p.lanes {
		l.end()
	}
}

// Busy reports whether a track has packets that its engine has had no time for.
func (p *Pass) Busy(kind bridge.Kind) bool {
	l := p.lanes[kind]
	return l != nil && l.backlogged()
}

// Run puts out what is due from start on. It returns once all that came before End
// is out. A track that fails before it has begun is left out, as long as another plays.
func (p *Pass) Run(ctx context.Context, start time.Duration) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	t := p.t
	t.start = start
	var wg sync.WaitGroup
	run := func(s stage, kind bridge.Kind, in *tape) {
		defer in.abandon()
		switch err := t.runOnTape(ctx, s, in); {
		case err == nil || ctx.Err() != nil:
		case t.out.resumeAt(kind) > 0:
			stop(fmt.Errorf("the %s failed: %w", s.name, err))
		default:
			t.log.Warn("a track can't be transcoded", "stage", s.name, "error", err)
			t.out.report(s.name, err.Error())
			t.out.withdraw(kind)
		}
	}
	if video := p.lanes[bridge.Video]; video != nil {
		wg.Go(func() { run(stage{name: "video transcoder", run: (&videoStage{t: t}).run}, bridge.Video, video.tape) })
	}
	if audio := p.lanes[bridge.Audio]; audio != nil {
		t.pcmSink = &pcmTape{ctx: ctx, begin: func(pcm *tape) {
			wg.Go(func() { run(stage{name: "audio encoder", run: t.encodeAudio}, bridge.Audio, pcm) })
		}}
		wg.Go(func() {
			defer t.pcmSink.End()
			run(stage{name: "audio decoder", run: (&audioStage{t: t}).run}, bridge.Audio, audio.tape)
		})
	}
	wg.Wait()
	if status := t.out.status(); ctx.Err() == nil && len(t.out.latest) == 0 && (len(status.Problems) > 0 || len(p.lanes) == 0) {
		return fmt.Errorf("nothing to play: %s", t.out.excuse())
	}
	return context.Cause(ctx)
}

// runOnTape runs a stage to the end of its input.
func (t *Transcoder) runOnTape(ctx context.Context, s stage, in *tape) error {
	for {
		a := newAttempt(s, in.format, t.out)
		a.reader = in
		if err := a.run(ctx); errors.Is(err, io.EOF) {
			return nil
		} else if !errors.Is(err, errAgain) {
			return err
		}
	}
}

// pcmTape is the sink that leads from a pass's audio decoder to its encoder.
type pcmTape struct {
	ctx   context.Context
	begin func(*tape)
	tape  *tape
}

func (s *pcmTape) SetFormat(f *bridge.Format) {
	s.End()
	s.tape = newTape(f)
	s.begin(s.tape)
}

func (s *pcmTape) Publish(packets ...*bridge.Packet) {
	for _, p := range packets {
		p.Key = true
		_ = s.tape.write(s.ctx, p) // it fails only when the pass is over
	}
}

func (s *pcmTape) End() {
	if s.tape != nil {
		s.tape.end()
	}
}
