package transcode

import (
	"context"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/nut"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// A decoder that reorders frames may hold back up to maxDecoderDelay of them. It is
	// assumed to be doing so once it has put out nothing for decoderIdle, or for decoderStart
	// before its first frame.
	maxDecoderDelay = 4
	decoderIdle     = 300 * time.Millisecond
	decoderStart    = time.Second
)

// firstPicture skips decoded pictures up to the one at the time latest, and returns that. If
// the decoder puts out nothing, it calls substitute for a picture.
func firstPicture(pictures <-chan nut.Frame, latest time.Duration, substitute func() (nut.Frame, bool)) (picture nut.Frame, ok bool) {
	for quiet := time.After(decoderStart); !ok || picture.Time < latest; {
		select {
		case next, more := <-pictures:
			if !more {
				return picture, ok
			}
			picture, ok, quiet = next, true, time.After(decoderIdle)
		case <-quiet:
			if ok {
				return picture, true
			}
			if picture, ok = substitute(); ok {
				quiet = time.After(decoderIdle)
			}
		}
	}
	return picture, true
}

// decodeAlone decodes one keyframe with a separate engine. A decoder that reorders holds its
// first frames until more come or its input ends, and the next slide may be minutes away.
// The output function of decoder, if it has one, can refuse the frame.
func (v *videoStage) decodeAlone(ctx context.Context, of *attempt, decoder job, keyframe *bridge.Packet) (picture nut.Frame, ok bool) {
	input := newLosslessQueue(of.format)
	if input.write(ctx, keyframe) != nil {
		return picture, false
	}
	input.end()
	a := newAttempt(of.stage, of.format, v.t.out)
	a.reader, decoder.unpaced = input, true
	check := decoder.output
	decoder.output = func(f nut.Frame, stream nut.Stream) error {
		if check != nil {
			if err := check(f, stream); err != nil {
				return err
			}
		}
		picture, ok = nut.Frame{Time: keyframe.Time, Data: f.Data}, true
		return nil
	}
	_ = v.t.runEngine(ctx, a, decoder) // the live decoder has the same failure, and reports it
	return picture, ok
}

// showPictureOnScreen returns a job's before function, which moves the frame of a file that is
// on screen at start to that time. It returns nil for live video.
func (v *videoStage) showPictureOnScreen(ctx context.Context, a *attempt, start time.Duration) func(*bridge.Packet, *asf.Frame) {
	if !v.t.file || start != v.t.start {
		return nil
	}
	standing := pictureOnScreen(ctx, a, start)
	return func(p *bridge.Packet, f *asf.Frame) {
		if p == standing {
			f.Time = start
		}
	}
}

// pictureOnScreen returns the frame of a file that is on screen at start, if the next frame
// is far off. A player that seeks to a time between two slides needs that frame.
func pictureOnScreen(ctx context.Context, a *attempt, start time.Duration) *bridge.Packet {
	for last := a.ahead[len(a.ahead)-1]; last.Time < start; last = a.ahead[len(a.ahead)-1] {
		brief, cancel := context.WithTimeout(ctx, decoderIdle)
		_, err := a.peek(brief, len(a.ahead)+1)
		cancel()
		if err != nil {
			return last
		}
	}
	next := slices.IndexFunc(a.ahead, func(p *bridge.Packet) bool { return p.Time >= start })
	if next == 0 || a.ahead[next].Time-start <= maxPictureStep {
		return nil
	}
	return a.ahead[next-1]
}
