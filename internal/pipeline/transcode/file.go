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

// FileTranscoder transcodes a file from one position onward. It has the stages of a
// Transcoder, but no live edge to keep up with: it drops nothing, and works as fast as it is
// fed.
type FileTranscoder struct {
	t      *Transcoder
	tracks map[bridge.Kind]*fileTrack
}

type fileTrack struct {
	*losslessQueue
	id int // in the file
}

// NewFileTranscoder chooses among the tracks of format. It writes to out, which must not
// block. The format there is Partial until each chosen track has begun or failed. Of opts,
// only Settings, Engines, Logger and Picture apply.
func NewFileTranscoder(format *bridge.Format, opts Options, out bridge.Sink) (*FileTranscoder, error) {
	if opts.Settings.When == config.WhenNever {
		return nil, ErrOff
	}
	header, err := asftrack.Header(format)
	if err != nil {
		return nil, err
	}
	t := &Transcoder{
		settings: opts.Settings, engines: opts.Engines, log: opts.Logger, pictureFilter: opts.Picture, file: true,
		out: newOutput(bridge.NewStream(opts.Logger), func(bridge.Sink) bridge.Sink { return out }),
	}
	f := &FileTranscoder{t: t, tracks: make(map[bridge.Kind]*fileTrack)}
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
		own, err := engineFormat(header, track)
		if err != nil {
			return nil, err
		}
		f.tracks[kind] = &fileTrack{newLosslessQueue(own), track.ID}
	}
	if video := f.tracks[bridge.Video]; video != nil {
		video.done = func() time.Duration { return t.out.resumeAt(bridge.Video) }
	}
	return f, nil
}

// Takes reports whether a track of the file was chosen, and returns its kind.
func (f *FileTranscoder) Takes(id int) (bridge.Kind, bool) {
	for kind, track := range f.tracks {
		if track.id == id {
			return kind, true
		}
	}
	return "", false
}

// CopiesVideo reports whether the video is passed through, and so can start only at
// one of its own keyframes.
func (f *FileTranscoder) CopiesVideo() bool {
	video := f.tracks[bridge.Video]
	return video != nil && f.t.pictureFilter == nil && passesThrough(video.format.Tracks[0], f.t.settings.Video)
}

// Write takes a packet of the file, and waits while its stage has too many.
func (f *FileTranscoder) Write(ctx context.Context, packet *bridge.Packet) error {
	kind, ok := f.Takes(packet.Track)
	if !ok {
		return nil
	}
	return f.tracks[kind].write(ctx, &bridge.Packet{
		Track: engineTrack, Time: packet.Time, Key: packet.Key || kind != bridge.Video, Data: packet.Data, Extensions: packet.Extensions,
	})
}

// End says that the file has no more packets.
func (f *FileTranscoder) End() {
	for _, track := range f.tracks {
		track.end()
	}
}

// Busy reports whether a track has packets waiting for its engine.
func (f *FileTranscoder) Busy(kind bridge.Kind) bool {
	track := f.tracks[kind]
	return track != nil && track.backlogged()
}

// Run transcodes from start onward. It returns once everything that was written before End
// has been published. A track that fails before its first output is left out, as long as
// another track plays.
func (f *FileTranscoder) Run(ctx context.Context, start time.Duration) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	t := f.t
	t.start = start
	var wg sync.WaitGroup
	run := func(s stage, kind bridge.Kind, in *losslessQueue) {
		defer in.abandon()
		switch err := t.runOnQueue(ctx, s, in); {
		case err == nil || ctx.Err() != nil:
		case t.out.resumeAt(kind) > 0:
			stop(fmt.Errorf("the %s failed: %w", s.name, err))
		default:
			t.log.Warn("a track can't be transcoded", "stage", s.name, "error", err)
			t.out.report(s.name, err.Error())
			t.out.withdraw(ofKind(kind))
		}
	}
	if video := f.tracks[bridge.Video]; video != nil {
		v := &videoStage{t: t}
		if t.pictureFilter != nil {
			v.bus = newPictureBus(t)
			wg.Go(func() {
				if err := t.encodeFilePictures(ctx, v.bus); err != nil {
					stop(fmt.Errorf("the video encoder failed: %w", err))
				}
			})
		}
		wg.Go(func() {
			run(stage{name: "video transcoder", run: v.run}, bridge.Video, video.losslessQueue)
			if v.bus != nil {
				v.bus.end()
			}
		})
	}
	if audio := f.tracks[bridge.Audio]; audio != nil {
		t.pcmSink = &pcmQueue{ctx: ctx, begin: func(pcm *losslessQueue) {
			encode := func(ctx context.Context, a *attempt) error {
				return t.encodeAudio(ctx, a, t.settings.Audio.Codec, t.out.main[bridge.Audio])
			}
			wg.Go(func() { run(stage{name: "audio encoder", run: encode}, bridge.Audio, pcm) })
		}}
		wg.Go(func() {
			defer t.pcmSink.End()
			run(stage{name: "audio decoder", run: (&audioStage{t: t}).run}, bridge.Audio, audio.losslessQueue)
		})
	}
	wg.Wait()
	empty := t.out.resumeAt(bridge.Video) == 0 && t.out.resumeAt(bridge.Audio) == 0
	if status := t.out.status(); ctx.Err() == nil && empty && (len(status.Problems) > 0 || len(f.tracks) == 0) {
		return fmt.Errorf("nothing to play: %s", t.out.whyEmpty())
	}
	return context.Cause(ctx)
}

// encodeFilePictures encodes each format of the bus in turn, and leaves none out.
func (t *Transcoder) encodeFilePictures(ctx context.Context, bus *pictureBus) error {
	s := bus.mainEncoder()
	for {
		format := bus.main.nextFormat(ctx)
		if format == nil {
			return nil
		}
		if err := newAttempt(s, format, t.out).run(ctx); !errors.Is(err, io.EOF) {
			return err
		}
	}
}

// runOnQueue runs a stage to the end of its input.
func (t *Transcoder) runOnQueue(ctx context.Context, s stage, in *losslessQueue) error {
	for {
		a := newAttempt(s, in.format, t.out)
		a.reader = in
		if err := a.run(ctx); errors.Is(err, io.EOF) {
			return nil
		} else if !errors.Is(err, errRestart) {
			return err
		}
	}
}

// pcmQueue is the sink between a FileTranscoder's audio decoder and its encoder.
type pcmQueue struct {
	ctx   context.Context
	begin func(*losslessQueue)
	queue *losslessQueue
}

func (s *pcmQueue) SetFormat(f *bridge.Format) {
	s.End()
	s.queue = newLosslessQueue(f)
	s.begin(s.queue)
}

func (s *pcmQueue) Publish(packets ...*bridge.Packet) {
	for _, p := range packets {
		p.Key = true
		_ = s.queue.write(s.ctx, p) // it fails only when Run is over
	}
}

func (s *pcmQueue) End() {
	if s.queue != nil {
		s.queue.end()
	}
}
