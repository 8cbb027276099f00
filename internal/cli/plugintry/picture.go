package plugintry

import (
	"context"
	"errors"
	"slices"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/pipeline/transcode"
	"github.com/wmbridge/wmbridge/plugins"
)

// runPictures runs the file through the server's transcoder for files, which
// drops nothing however slow the plugin is.
func (t *trial) runPictures(ctx context.Context, out *fileSink) error {
	opts, err := t.transcodeOptions(ctx)
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	stage := &pictureStage{Set: t.set, cues: t.newCueRelay(), still: &t.still, onFailure: stop}
	opts.Picture = stage
	format := *t.format
	if !slices.ContainsFunc(format.Tracks, isVideo) {
		return errors.New("the input has no video, which a picture plugin needs")
	}
	if out.w == nil { // Only a clip needs the sound.
		format.Tracks = slices.DeleteFunc(slices.Clone(format.Tracks), func(t bridge.Track) bool { return !isVideo(t) })
	}
	transcoder, err := transcode.NewFileTranscoder(&format, opts, out)
	if err != nil {
		return err
	}
	feeding, stopFeeding := context.WithCancel(ctx)
	fed := make(chan error, 1)
	go func() {
		fed <- t.feed(feeding, tee{t.captions.Source(discard{}), transcoderInput{ctx: feeding, transcoder: transcoder}}, nil)
	}()
	err = transcoder.Run(ctx, 0)
	stopFeeding()
	if feedErr := <-fed; feedErr != nil && !errors.Is(feedErr, context.Canceled) {
		return feedErr
	}
	switch {
	case err != nil:
		return err
	case stage.in == 0:
		return errors.New("no picture of the input could be decoded")
	case stage.out == 0 && t.opts.Output != "":
		return errors.New("the plugin dropped every picture, so there is none to write")
	}
	return nil
}

func isVideo(t bridge.Track) bool { return t.Kind == bridge.Video }

// pictureStage is the plugin as the transcoder sees it.
type pictureStage struct {
	*plugins.Set
	cues      *cueRelay
	still     *still
	onFailure func()
	in, out   int // pictures
}

func (s *pictureStage) FilterFrame(f plugins.Frame, spare []byte) []byte {
	s.cues.advance(f.Time)
	f.Data = s.Set.FilterFrame(f, spare)
	s.in++
	if f.Data != nil {
		s.out++
		s.still.consider(f)
	} else if s.Status()[0].Failures > 0 {
		s.onFailure()
	}
	return f.Data
}

// transcoderInput is a sink that writes to a FileTranscoder.
type transcoderInput struct {
	discard
	ctx        context.Context
	transcoder *transcode.FileTranscoder
}

func (in transcoderInput) Publish(packets ...*bridge.Packet) {
	for _, p := range packets {
		_ = in.transcoder.Write(in.ctx, p) // Run reports what has gone wrong.
	}
}

func (in transcoderInput) End() { in.transcoder.End() }
