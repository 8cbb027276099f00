// Package transcode converts a point's stream to H.264 with AAC, Opus or G.711, and passes
// through what is already in those codecs.
//
//	                         ┌▶ video pacer ▶ decode and encode ─────┐
//	source ▶ track selector ─┤                                       ├▶ output
//	                         └▶ audio pacer ▶ decode ▶ PCM ▶ encode ─┘
//
// Each step that needs FFmpeg runs its own process, called an engine, with one stream in and
// one out. So video never waits for audio in an interleaver, a failure of one track does not
// affect the other, and the audio encoder keeps running when the source changes.
package transcode

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/idle"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
)

// Protocol is what the transcoder calls itself among a stream's readers.
const Protocol = "transcoder"

const (
	// An on-demand transcode stops once it has had no player for idleAfter.
	idleAfter = 10 * time.Second
	// Open waits up to openTimeout for all tracks, and then accepts those that are ready. The
	// timeout allows for compiling the embedded engine.
	openTimeout = 45 * time.Second
	// A transcoder that replaces another waits up to takeOverTimeout for its source.
	takeOverTimeout = 2 * time.Second
)

// ErrOff refuses a player of a point that is not transcoded.
var ErrOff = errors.New("this point is not transcoded (transcode.when is never): play it by mmsh, or add ?format=asf")

// Options configures a Transcoder.
type Options struct {
	Settings config.Transcode
	Engines  *ffmpeg.Finder
	Logger   *slog.Logger
	// PCM and Output, if not nil, insert a filter after the audio decoder and before the
	// output stream. Each is called once. With PCM, AAC is never passed through.
	PCM, Output func(next bridge.Sink) bridge.Sink
	// AlwaysSound adds a silent audio track to a source that has only video, so that the PCM
	// filter has something to mix into.
	AlwaysSound bool
	// After, if not nil, is a closed transcoder on the same timeline. The new one continues
	// its output stream.
	After *Transcoder
}

// filtered returns stream with the filter, if there is one, in front of it.
func filtered(stream *bridge.Stream, filter func(bridge.Sink) bridge.Sink) bridge.Sink {
	if filter == nil {
		return stream
	}
	return filter(stream)
}

// Transcoder follows a point's stream for as long as the point exists.
type Transcoder struct {
	source   *bridge.Stream
	settings config.Transcode
	engines  *ffmpeg.Finder
	log      *slog.Logger
	out      *output
	// The decoder writes to pcmSink, which leads to pcm.
	pcm                   *bridge.Stream
	pcmSink               bridge.Sink
	needsPCM, alwaysSound bool
	// file is set in a FileTranscoder, whose output begins at start.
	file  bool
	start time.Duration

	cancel context.CancelFunc
	done   chan struct{}
	// takingOver is done once takeOver has returned, or at once if there is no predecessor.
	takingOver sync.WaitGroup
	demand     *idle.Timer
	openers    atomic.Int32 // calls to Open that are waiting
}

// New starts a transcoder of source.
func New(source *bridge.Stream, opts Options) *Transcoder {
	ctx, cancel := context.WithCancel(context.Background())
	stream := bridge.NewStream(opts.Logger)
	if opts.After != nil {
		stream = opts.After.Output()
	}
	t := &Transcoder{
		source: source, settings: opts.Settings, engines: opts.Engines, log: opts.Logger,
		out: newOutput(stream, opts.Output), pcm: bridge.NewStream(nil),
		needsPCM: opts.PCM != nil, alwaysSound: opts.AlwaysSound,
		cancel: cancel, done: make(chan struct{}),
	}
	t.demand = idle.NewTimer(idleAfter, t.inUse)
	t.pcmSink = filtered(t.pcm, opts.PCM)
	t.takingOver.Add(1)
	go func() {
		defer close(t.done)
		if opts.After != nil {
			t.takeOver(ctx, opts.After)
		}
		t.takingOver.Done()
		for t.settings.When != config.WhenNever && t.awaitWork(ctx) {
			t.broadcast(ctx)
		}
	}()
	return t
}

// takeOver continues the output from where old stopped. If there is nothing to transcode, it
// ends the stream that old left on the air.
func (t *Transcoder) takeOver(ctx context.Context, old *Transcoder) {
	ctx, cancel := context.WithTimeout(ctx, takeOverTimeout)
	defer cancel()
	// A player may have been told of the stream by old, and not be reading it yet.
	t.demand.Inherit(old.demand)
	t.out.update(func() { maps.Copy(t.out.reached, old.out.reached) }) // for a successor, in case this one never runs
	if t.settings.When != config.WhenNever && t.awaitWork(ctx) {
		t.out.update(func() { maps.Copy(t.out.latest, old.out.reached) })
	} else {
		t.out.end()
	}
}

// Prepare finds the engine that settings call for, so that it is ready before a
// stream needs it.
func Prepare(ctx context.Context, engines *ffmpeg.Finder, settings config.Transcode) (*ffmpeg.Engine, error) {
	e, _, err := engines.FindH264(ctx, settings.Engine, settings.Video.Encoder, audioEncoders[settings.Audio.Codec])
	return e, err
}

// Close stops the engines, and waits for them.
func (t *Transcoder) Close() {
	t.cancel()
	<-t.done
}

// Output returns the transcoded stream, which may be off the air.
func (t *Transcoder) Output() *bridge.Stream { return t.out.stream }

// Status describes the transcoder.
func (t *Transcoder) Status() Status { return t.out.status() }

// Open starts an on-demand transcode, and waits until the output can be
// described to a player. If it never can, the error says why. Close ends the wait
// with bridge.ErrOffAir.
func (t *Transcoder) Open(ctx context.Context) (*bridge.Stream, error) {
	if t.settings.When == config.WhenNever {
		return nil, ErrOff
	}
	defer t.want()()
	t.takingOver.Wait()
	timeout := time.NewTimer(openTimeout)
	defer timeout.Stop()
	for patient := true; ; {
		in, inChanged := t.source.Format()
		out, outChanged := t.out.stream.Format()
		switch {
		case in == nil:
			return nil, bridge.ErrOffAir
		case out != nil && len(out.Tracks) > 0 && (!out.Partial || !patient):
			return t.out.stream, nil
		case out != nil && !out.Partial:
			return nil, fmt.Errorf("nothing to play: %s", t.out.whyEmpty())
		case !patient:
			return nil, fmt.Errorf("the transcoder has put out nothing for %v", openTimeout)
		}
		select {
		case <-inChanged:
		case <-outChanged:
		case <-t.done:
			return nil, bridge.ErrOffAir
		case <-timeout.C:
			patient = false
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// want keeps an on-demand transcode running until the returned function is called.
func (t *Transcoder) want() (done func()) {
	t.openers.Add(1)
	t.demand.Request()
	return func() {
		t.demand.Touch()
		t.openers.Add(-1)
	}
}

// inUse reports whether anyone reads the output, or waits in Open.
func (t *Transcoder) inUse() bool { return t.openers.Load() > 0 || len(t.out.stream.Readers()) > 0 }

func (t *Transcoder) wanted() bool {
	return t.settings.When == config.WhenAlways || !t.demand.Expired()
}

func (t *Transcoder) awaitWork(ctx context.Context) bool {
	for ctx.Err() == nil {
		format, changed := t.source.Format()
		if format != nil && t.wanted() {
			return true
		}
		select {
		case <-changed:
		case <-t.demand.Requested():
		case <-ctx.Done():
		}
	}
	return false
}

// broadcast transcodes until the source goes off the air or nobody wants it.
func (t *Transcoder) broadcast(ctx context.Context) {
	reader, err := t.source.Subscribe(bridge.ReaderOptions{Role: bridge.RoleInternal, Peer: bridge.Peer{Protocol: Protocol}, Persistent: true})
	if err != nil {
		return // it has just gone off the air
	}
	defer reader.Close()
	t.out.begin()
	defer t.out.end()

	ctx, cancel := context.WithCancel(ctx)
	var wg sync.WaitGroup
	defer wg.Wait()
	defer cancel()
	if t.settings.When == config.WhenOnDemand {
		wg.Go(func() { t.stopWhenIdle(ctx, cancel) })
	}

	p := newTrackSelector(t.source, t.settings.Audio.Language, t.out, t.log)
	if t.alwaysSound {
		if p.silence, err = newSilence(); err != nil {
			t.log.Error("can't generate silence for a source that has no audio", "error", err)
		}
	}
	sourceEnded, decoderEnded := make(chan struct{}), make(chan struct{})
	var stages sync.WaitGroup
	stages.Go(func() {
		t.supervise(ctx, stage{"video transcoder", p.video.stream, sourceEnded, (&videoStage{t: t}).run})
	})
	stages.Go(func() {
		defer close(decoderEnded)
		defer t.pcmSink.End()
		t.supervise(ctx, stage{"audio decoder", p.audio.stream, sourceEnded, (&audioStage{t: t}).run})
	})
	stages.Go(func() {
		t.supervise(ctx, stage{"audio encoder", t.pcm, decoderEnded, t.encodeAudio})
	})
	p.run(ctx, reader)
	close(sourceEnded)
	stages.Wait()
}

func (t *Transcoder) stopWhenIdle(ctx context.Context, stop func()) {
	if t.demand.Wait(ctx) {
		t.log.Info("transcoding stops until a player asks")
		stop()
	}
}
