package transcode

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/retry"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
)

const (
	minBackoff = 250 * time.Millisecond
	maxBackoff = 30 * time.Second
	// An attempt that lasts this long has worked, and resets the backoff.
	steadyAfter = 10 * time.Second
	// After this many failures with no output, players stop waiting for the track.
	giveUpAfter = 3
)

// errRestart asks for a new attempt at once.
var errRestart = errors.New("the stage starts again")

// errReplaceEngine asks for a new engine, which continues with the attempt's next packet.
var errReplaceEngine = errors.New("the engine is due to be replaced")

// unusableError is a failure that retrying cannot fix until the format changes.
type unusableError struct{ reason string }

func (e *unusableError) Error() string { return e.reason + "; mmsh players still get the stream" }

// stage is one step of the transcode, with a stream of one track as its input.
type stage struct {
	name     string
	in       *bridge.Stream
	finished <-chan struct{} // closed once in has ended for good
	// run works until the attempt's input gives io.EOF.
	run func(context.Context, *attempt) error
	// giveUp tells the output that the stage keeps failing. By default, every track of the
	// input's kind is withdrawn.
	giveUp func()
}

func (t *Transcoder) giveUp(a *attempt) {
	if a.stage.giveUp != nil {
		a.stage.giveUp()
	} else {
		t.out.withdraw(ofKind(a.track.Kind))
	}
}

// supervise runs a stage on each format of its input, and restarts it with a backoff if it
// fails. It returns when ctx ends or the input is finished.
func (t *Transcoder) supervise(ctx context.Context, s stage) {
	backoff, failures := retry.Backoff{Min: minBackoff, Max: maxBackoff, NoJitter: true}, 0
	for {
		format, changed := s.in.Format()
		var restart <-chan time.Time
		if format != nil {
			a, began := newAttempt(s, format, t.out), time.Now()
			a.late = failures >= giveUpAfter
			err := a.run(ctx)
			if a.worked {
				failures = 0
				if time.Since(began) > steadyAfter {
					backoff.Reset()
				}
			}
			var unusable *unusableError
			switch {
			case ctx.Err() != nil, errors.Is(err, io.EOF):
			case errors.Is(err, errRestart):
				continue
			case errors.Is(err, ffmpeg.ErrInterrupted):
				t.log.Warn("transcoding was interrupted, and restarts at once", "stage", s.name, "error", err)
				t.out.update(func() { t.out.state.Restarts++ })
				continue
			case errors.As(err, &unusable):
				t.log.Error("a track can't be transcoded", "error", err)
				t.out.report(s.name, err.Error())
				t.giveUp(a)
			default:
				delay := backoff.Next()
				t.log.Error("transcoding failed, and will restart", "stage", s.name, "codec", a.track.Codec, "error", err, "in", delay)
				t.out.report(s.name, fmt.Sprintf("the %s (%s) failed: %v", s.name, a.track.Codec, err))
				t.out.update(func() { t.out.state.Restarts++ })
				failures++
				if failures >= giveUpAfter {
					t.giveUp(a)
				}
				restart = time.After(delay)
			}
		}
		select {
		case <-changed:
			t.out.report(s.name, "")
		case <-restart:
		case <-s.finished:
			return
		case <-ctx.Done():
			return
		}
	}
}
