// Package transcode makes a point's variants: H.264 in several sizes with AAC, Opus or G.711,
// and WMV with WMA. It passes through what is already in the right codec.
//
//	                         ┌▶ video pacer ▶ decode and encode ──────────────────┐
//	source ▶ track selector ─┤                                                    ├▶ variants
//	                         └▶ audio pacer ▶ decode ▶ PCM ▶ encode, each codec ──┘
//
// Each step that needs FFmpeg runs its own FFmpeg, called an engine, with one stream in and
// one out. So video never waits for audio in an interleaver, a failure of one track does not
// affect another, and the audio encoder keeps running when the source changes. With a picture
// filter or several pictures, the video too is decoded by one engine and encoded by others:
// see pictureBus.
package transcode

import (
	"context"
	"log/slog"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
)

// Protocol is what the transcoder calls itself among a stream's readers.
const Protocol = "transcoder"

// A transcoder that replaces another waits up to takeOverTimeout for its source.
const takeOverTimeout = 2 * time.Second

// Options configures a Transcoder.
type Options struct {
	Settings   config.Transcode
	Renditions []config.Rendition
	Engines    *ffmpeg.Finder
	Logger     *slog.Logger
	// PCM and Output, if not nil, insert a filter after the audio decoder and before the
	// main variant's stream. Each is called once. With PCM, AAC is never passed through.
	PCM, Output func(next bridge.Sink) bridge.Sink
	// OtherOutput is Output for each of the other H.264 variants. It may be called from any
	// goroutine, one call at a time, until Freeze or Close.
	OtherOutput func(next bridge.Sink) bridge.Sink
	// Picture, if not nil, filters the decoded video. H.264 is then never passed through.
	Picture PictureFilter
	// WindowsMedia, if not nil, asks for WMV and WMA.
	WindowsMedia *WindowsMediaOutput
	// AlwaysSound adds a silent audio track to a source that has only video, so that the PCM
	// filter has something to mix into.
	AlwaysSound bool
	// After, if not nil, is a closed transcoder on the same timeline. The new one continues
	// its streams.
	After *Transcoder
}

// WindowsMediaOutput is where a transcoder writes WMV and WMA.
type WindowsMediaOutput struct {
	// Sink leads to Stream.
	Sink   bridge.Sink
	Stream *bridge.Stream
	// After is the latest time that another writer has put on Stream, or zero.
	After time.Duration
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

	otherOutput   func(bridge.Sink) bridge.Sink
	pictureFilter PictureFilter
	renditions    []rendition // from the largest to the smallest
	windowsMedia  *variant    // nil unless it is asked for
	wmvShape      atomic.Pointer[wmvShape]
	// audio has an encoding for each codec. Those in audioDemand are made on demand.
	audio       map[config.AudioCodec]*encoding
	audioDemand map[*encoding]*demand
	// passingAudio means that the main variant has the source's own AAC. The sound is then
	// decoded only while pcmDemand wants it for other codecs.
	passingAudio atomic.Bool
	pcmDemand    *demand
	// adding is held while a variant is added. It guards frozen.
	adding sync.Mutex
	frozen bool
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
	demand     *demand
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
		needsPCM: opts.PCM != nil, alwaysSound: opts.AlwaysSound || opts.WindowsMedia != nil,
		otherOutput: opts.OtherOutput, pictureFilter: opts.Picture,
		cancel: cancel, done: make(chan struct{}),
	}
	t.demand = newDemand(func() bool { return t.out.hasReaders(func(*variant) bool { return true }) })
	t.renditions = t.out.addRenditions(opts.Renditions)
	t.addAudioEncodings(opts.WindowsMedia != nil)
	if opts.WindowsMedia != nil {
		t.addWindowsMedia(*opts.WindowsMedia, opts.After)
	}
	if opts.After != nil {
		t.inheritVariants(opts.After)
	}
	for _, r := range t.renditions {
		_, _ = t.variant(Variant{Rendition: r.Name()}) // The name is valid.
	}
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
			if ctx.Err() == nil { // Otherwise a successor may go on with the same header.
				t.wmvShape.Store(nil)
			}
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
	t.demand.Inherit(old.demand.Timer)
	t.inheritAudioDemand(old)
	t.out.update(func() { maps.Copy(t.out.reached, old.out.reached) }) // for a successor, in case this one never runs
	if t.settings.When != config.WhenNever && t.awaitWork(ctx) {
		t.out.resume()
	} else {
		t.out.end()
	}
}

// Prepare finds the engine that settings call for, so that it is ready before a
// stream needs it.
func Prepare(ctx context.Context, engines *ffmpeg.Finder, settings config.Transcode) (*ffmpeg.Engine, error) {
	others := []string{audioEncoders[settings.Audio.Codec]}
	if settings.WindowsMedia == config.WindowsMediaTranscoded {
		others = append(others, wmvCodec, audioEncoders[wmaCodec])
	}
	e, _, err := engines.FindH264(ctx, settings.Engine, settings.Video.Encoder, others...)
	return e, err
}

// Freeze keeps new variants from being added, so Options.OtherOutput is not called again.
func (t *Transcoder) Freeze() {
	t.adding.Lock()
	defer t.adding.Unlock()
	t.frozen = true
}

// Close stops the engines, and waits for them.
func (t *Transcoder) Close() {
	t.Freeze()
	t.cancel()
	<-t.done
}

// Status describes the transcoder.
func (t *Transcoder) Status() Status { return t.out.status() }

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
	sourceEnded := make(chan struct{})
	var stages sync.WaitGroup
	stages.Go(func() { t.runVideo(ctx, p.video.stream, sourceEnded) })
	stages.Go(func() { t.runAudio(ctx, p.audio.stream, sourceEnded) })
	p.run(ctx, reader)
	close(sourceEnded)
	stages.Wait()
}

// runVideo runs the video's stages until their input has ended and they have drained.
func (t *Transcoder) runVideo(ctx context.Context, in *bridge.Stream, ended <-chan struct{}) {
	if t.pictureFilter == nil && len(t.renditions) == 0 && t.windowsMedia == nil {
		t.supervise(ctx, stage{name: "video transcoder", in: in, finished: ended, run: (&videoStage{t: t}).run})
		return
	}
	bus, decoded := newPictureBus(t), make(chan struct{})
	var encoders sync.WaitGroup
	for _, s := range bus.encoders(decoded) {
		encoders.Go(func() { t.supervise(ctx, s) })
	}
	t.supervise(ctx, stage{name: "video decoder", in: in, finished: ended, run: (&videoStage{t: t, bus: bus}).run})
	bus.end()
	close(decoded)
	encoders.Wait()
}

// runAudio does the same for the audio's stages.
func (t *Transcoder) runAudio(ctx context.Context, in *bridge.Stream, ended <-chan struct{}) {
	decoded := make(chan struct{})
	var encoders sync.WaitGroup
	for codec := range t.audio {
		encoders.Go(func() { t.runAudioEncoder(ctx, codec, decoded) })
	}
	t.supervise(ctx, stage{name: "audio decoder", in: in, finished: ended, run: (&audioStage{t: t}).run})
	t.pcmSink.End()
	close(decoded)
	encoders.Wait()
}

// withdrawing returns a stage.giveUp for the stage of one encoding.
func (t *Transcoder) withdrawing(target *encoding) func() {
	return func() { t.out.withdraw(func(e *encoding) bool { return e == target }) }
}

func (t *Transcoder) stopWhenIdle(ctx context.Context, stop func()) {
	if t.demand.Wait(ctx) {
		t.log.Info("transcoding stops until a player asks")
		stop()
	}
}
