package transcode

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// If the cached keyframe is older than maxCatchUp, the video output starts at the newest
	// frame.
	maxCatchUp = time.Second
	// Audio starts earlier, so that there is some with the first frame. FFmpeg and hls.js
	// look at the start of a stream to learn which tracks it has.
	maxAudioCatchUp = maxCatchUp + playerBuffer
)

// packetReader is the input of a stage: a bridge.Reader, a losslessQueue or a repeater.
type packetReader interface {
	Read(context.Context) (bridge.Batch, error)
	Close()
}

// attempt is one run of a stage, on one format of its input.
type attempt struct {
	stage  stage
	format *bridge.Format
	track  bridge.Track
	out    *output
	late   bool // players no longer wait for the track

	reader  packetReader
	ahead   []*bridge.Packet // read, and not yet taken
	over    bool             // the format ends after the packets in ahead
	skipped bool             // the reader has fallen behind
	renewed bool             // its first engine has been replaced
	worked  bool             // the stage has produced output
}

func newAttempt(s stage, format *bridge.Format, out *output) *attempt {
	return &attempt{stage: s, format: format, track: format.Tracks[0], out: out}
}

func (a *attempt) run(ctx context.Context) error {
	if a.track.Encrypted {
		return &unusableError{fmt.Sprintf("the %s (%s) is protected by DRM, and can't be decoded", a.track.Kind, a.track.Codec)}
	}
	defer func() {
		if a.reader != nil {
			a.reader.Close()
		}
	}()
	for {
		if err := a.stage.run(ctx, a); !errors.Is(err, errReplaceEngine) {
			return err
		}
		a.renewed, a.worked = true, false
	}
}

// succeed records that the stage has put out something.
func (a *attempt) succeed() {
	if !a.worked {
		a.worked = true
		a.out.report(a.stage.name, "")
	}
}

// peek waits until it has read ahead n packets, and returns all that it has. It returns
// fewer, with io.EOF, when the format ends. The first call subscribes to the input at its
// cached keyframe.
func (a *attempt) peek(ctx context.Context, n int) ([]*bridge.Packet, error) {
	if a.reader == nil {
		reader, err := a.stage.in.Subscribe(bridge.ReaderOptions{Persistent: true})
		if err != nil {
			return nil, io.EOF
		}
		a.reader = reader
		n = max(n, len(reader.Backlog().Packets))
	}
	for len(a.ahead) < n {
		if a.over {
			return a.ahead, io.EOF
		}
		batch, err := a.reader.Read(ctx)
		if err != nil {
			return a.ahead, err
		}
		a.over = batch.Format != a.format
		if !a.over {
			a.ahead = append(a.ahead, batch.Packets...)
			a.skipped = a.skipped || batch.Skipped
		}
	}
	return a.ahead, nil
}

// next removes and returns the next packet.
func (a *attempt) next(ctx context.Context) (*bridge.Packet, error) {
	if ahead, err := a.peek(ctx, 1); len(ahead) == 0 {
		return nil, err
	}
	p := a.ahead[0]
	a.ahead[0] = nil
	a.ahead = a.ahead[1:]
	return p, nil
}

// startTime returns the time at which the output should begin. For a file that is given. An
// engine that replaces another puts out everything that the other left.
func (t *Transcoder) startTime(a *attempt) time.Duration {
	cached := a.ahead
	switch {
	case t.file:
		return t.start
	case a.renewed:
	case a.track.Kind == bridge.Audio:
		for len(cached) > 1 && time.Since(cached[1].Arrived()) > maxAudioCatchUp {
			cached = cached[1:]
		}
	case time.Since(cached[0].Arrived()) > maxCatchUp:
		return cached[len(cached)-1].Time
	}
	return cached[0].Time
}
