package resource

import (
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

// Lengths in frames.
const (
	leadIn     = 15   // kept before an utterance, and after it
	onset      = 3    // of speech in a row begin one
	cutWindow  = 50   // at its end are searched for a place to cut it
	maxBacklog = 1500 // wait to be examined
)

const (
	// When sound has not come for this long, it has stopped.
	stall = 1200 * time.Millisecond
	// Sound may still arrive this long after RTCP BYE, which takes another way.
	goodbyeGrace = 100 * time.Millisecond
)

type frame struct {
	samples []int16
	speech  bool
	level   float64
	gap     time.Duration // without sound before it, if that had stopped
}

// finding is what an endpointer has come to.
type finding int

const (
	nothing finding = iota
	began
	ended
	tooLong
)

// endpointer finds utterances. It measures by the sound itself, not by the clock,
// so it makes no difference how long the sound has waited.
type endpointer struct {
	rate    int
	voice   pcm.Voice
	rest    []int16 // less than a frame
	heard   time.Time
	goodbye time.Time // zero unless the sender has said so
	backlog []frame

	frames   []frame // the lead-in, and then the utterance
	speaking bool
	start    int // where in frames the speech begins
	run      int // of speech before it begins, of silence after
}

func (e *endpointer) hear(samples []int16) {
	gap := e.stopped()
	if e.heard = time.Now(); e.heard.Sub(e.goodbye) >= goodbyeGrace {
		e.goodbye = time.Time{}
	}
	e.rest = append(e.rest, samples...)
	for size := pcm.Count(pcm.Frame, e.rate); len(e.rest) >= size; e.rest, gap = e.rest[size:], 0 {
		f := frame{samples: slices.Clone(e.rest[:size]), gap: gap}
		f.speech, f.level = e.voice.Hear(f.samples)
		e.backlog = append(e.backlog, f)
	}
	e.trim(maxBacklog)
}

func (e *endpointer) trim(keep int) { e.backlog = e.backlog[max(0, len(e.backlog)-keep):] }

// stopped returns for how long the sound has stopped, or 0.
func (e *endpointer) stopped() time.Duration {
	switch since := time.Since(e.heard); {
	case !e.goodbye.IsZero() && since >= goodbyeGrace:
		return maxTimeout
	case since >= stall:
		return min(since, maxTimeout)
	}
	return 0
}

// next examines the backlog up to the next finding. An utterance ends after pause,
// or when it has lasted longest.
func (e *endpointer) next(pause, longest time.Duration) finding {
	endsAfter := func(gap time.Duration) bool {
		return e.speaking && (e.run > 0 || gap > 0) && gap+time.Duration(e.run)*pcm.Frame >= pause
	}
	for len(e.backlog) > 0 {
		f := e.backlog[0]
		if endsAfter(f.gap) {
			return ended
		}
		e.backlog, e.frames = e.backlog[1:], append(e.frames, f)
		if e.run++; f.speech == e.speaking {
			e.run = 0
		}
		switch {
		case e.speaking && time.Duration(len(e.frames)-e.start)*pcm.Frame >= longest && !endsAfter(0):
			return tooLong
		case e.speaking:
		case e.run == onset:
			e.speaking, e.start, e.run = true, len(e.frames)-onset, 0
			return began
		default:
			e.frames = e.frames[max(0, len(e.frames)-leadIn-e.run):]
		}
	}
	if endsAfter(e.stopped()) {
		return ended
	}
	return nothing
}

// cut ends the utterance at the quietest place near its end, which is most likely
// between words. What follows goes back to begin the next.
func (e *endpointer) cut() {
	level := func(i int) float64 { return e.frames[i-1].level + e.frames[i].level }
	best := len(e.frames) - 1
	for i := best; i >= len(e.frames)-min(cutWindow, (len(e.frames)-e.start)/3); i-- {
		if level(i) < level(best) {
			best = i
		}
	}
	e.backlog = slices.Concat(e.frames[best:], e.backlog)
	e.frames, e.run = e.frames[:best], 0
}

// spoken returns the number of frames up to the last of speech.
func (e *endpointer) spoken() int { return len(e.frames) - e.run }

func (e *endpointer) utterance() []int16 {
	var samples []int16
	for _, f := range e.frames[:e.spoken()+min(e.run, leadIn)] {
		samples = append(samples, f.samples...)
	}
	return samples
}

// finish drops the utterance, if any. The silence after it leads in to the next.
func (e *endpointer) finish() {
	if e.speaking {
		e.frames = slices.Clone(e.frames[len(e.frames)-min(e.run, leadIn):])
		e.speaking, e.run = false, 0
	}
}
