package transcode

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// With no frame rate in the header, it is taken from the first frames.
	rateFrames  = 4
	rateTimeout = 600 * time.Millisecond

	defaultFrameDuration = 40 * time.Millisecond
	minFrameDuration     = time.Second / 120
	maxFrameDuration     = time.Second

	// An estimate is replaced when the frames of one window show it to be off by more than a
	// factor of maxRateError. That restarts the engine, so the window then doubles, and a
	// source that keeps changing its rate causes ever fewer restarts.
	firstRateWindow = 3 * time.Second
	maxRateError    = 4
)

// frameRate tracks the usual frame duration of one format, from which the encoder allocates
// bits.
type frameRate struct {
	format   *bridge.Format
	duration time.Duration
	window   time.Duration // zero if the header states the rate

	begun    bool
	previous time.Duration
	sum      time.Duration // of the steps in this window
	steps    int
}

// prepare sets the duration, unless it is known for the attempt's format. At least one
// packet has been read ahead when it returns.
func (r *frameRate) prepare(ctx context.Context, a *attempt) error {
	if frames, err := a.peek(ctx, 1); len(frames) == 0 {
		return err
	}
	if r.format == a.format {
		return nil
	}
	if d := a.track.FrameDuration; d >= minFrameDuration && d <= maxFrameDuration {
		*r = frameRate{format: a.format, duration: d}
		return nil
	}
	brief, cancel := context.WithTimeout(ctx, rateTimeout)
	defer cancel()
	frames, err := a.peek(brief, rateFrames)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	r.assume(a, medianStep(frames))
	return nil
}

// assume sets an estimate for the attempt's format, which its frames may revise.
func (r *frameRate) assume(a *attempt, duration time.Duration) {
	*r = frameRate{format: a.format, duration: duration, window: firstRateWindow}
}

// guess estimates the duration from the frames that have been read ahead, without waiting
// for more.
func (r *frameRate) guess(a *attempt) time.Duration {
	if r.format == a.format {
		return r.duration
	} else if a.track.FrameDuration >= minFrameDuration {
		return a.track.FrameDuration
	}
	return medianStep(a.ahead)
}

func medianStep(frames []*bridge.Packet) time.Duration {
	// B-frames come out of order.
	frames = slices.SortedFunc(slices.Values(frames), func(a, b *bridge.Packet) int { return cmp.Compare(a.Time, b.Time) })
	var steps []time.Duration
	for i := 1; i < len(frames); i++ {
		steps = append(steps, frames[i].Time-frames[i-1].Time)
	}
	if len(steps) == 0 {
		return defaultFrameDuration
	}
	slices.Sort(steps)
	return min(max(steps[len(steps)/2], minFrameDuration), maxFrameDuration)
}

// revise takes the time of a frame, and reports whether that changes the duration.
func (r *frameRate) revise(at time.Duration) bool {
	if r.window == 0 {
		return false
	}
	if r.begun {
		// An outage counts for no more than one slow frame.
		r.sum, r.steps = r.sum+min(max(at-r.previous, minFrameDuration), maxFrameDuration), r.steps+1
	}
	r.begun, r.previous = true, at
	if r.sum < r.window {
		return false
	}
	mean := r.sum / time.Duration(r.steps)
	r.sum, r.steps = 0, 0
	if mean <= maxRateError*r.duration && r.duration <= maxRateError*mean {
		return false
	}
	r.duration, r.window = mean, 2*r.window
	return true
}
