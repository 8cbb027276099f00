package resource

import (
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

// Lengths in frames.
const (
	leadIn     = 15   // audio kept before an utterance, and after it
	onset      = 3    // consecutive frames of speech that start an utterance
	cutWindow  = 50   // the end of an overlong utterance that is searched for a cut
	maxBacklog = 1500 // audio that waits to be examined
)

const (
	// When no audio has arrived for stallTimeout, the sender is taken to have
	// stopped.
	stallTimeout = 1200 * time.Millisecond
	// Audio may still arrive this long after RTCP BYE, which uses another
	// socket.
	byeGrace = 100 * time.Millisecond
)

type frame struct {
	samples []int16
	speech  bool
	level   float64
	gap     time.Duration // how long the audio had stopped before this frame, if it had
}

// endpointEvent is what an endpointer has detected.
type endpointEvent int

const (
	nothing endpointEvent = iota
	began
	ended
	tooLong
)

// endpointer detects the start and end of utterances. It measures time by the
// samples rather than the wall clock, so the result does not depend on how long
// the audio was buffered.
type endpointer struct {
	rate      int
	voice     pcm.Voice
	rest      []int16 // less than a frame
	lastAudio time.Time
	byeAt     time.Time // when RTCP BYE arrived, or zero
	backlog   []frame

	frames   []frame // the lead-in, and then the utterance
	speaking bool
	start    int // the index in frames where the speech starts
	run      int // consecutive frames of speech before an utterance, or of silence in one
}

func (e *endpointer) write(samples []int16) {
	gap := e.stopped()
	e.lastAudio = time.Now()
	if e.lastAudio.Sub(e.byeAt) >= byeGrace {
		e.byeAt = time.Time{}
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

// stopped returns how long the audio has been stopped, or 0 if it has not.
func (e *endpointer) stopped() time.Duration {
	switch since := time.Since(e.lastAudio); {
	case !e.byeAt.IsZero() && since >= byeGrace:
		return maxTimeout
	case since >= stallTimeout:
		return min(since, maxTimeout)
	}
	return 0
}

// next examines the backlog up to the next event. An utterance ends after a
// silence of pause, or is tooLong once it has lasted for longest.
func (e *endpointer) next(pause, longest time.Duration) endpointEvent {
	endsAfter := func(gap time.Duration) bool {
		return e.speaking && (e.run > 0 || gap > 0) && gap+time.Duration(e.run)*pcm.Frame >= pause
	}
	for len(e.backlog) > 0 {
		f := e.backlog[0]
		if endsAfter(f.gap) {
			return ended
		}
		e.backlog, e.frames = e.backlog[1:], append(e.frames, f)
		e.run++
		if f.speech == e.speaking {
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

// cut ends the utterance at the quietest point near its end, which is most
// likely between words. The rest returns to the backlog, to start the next
// utterance.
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

// spoken returns the number of frames up to and including the last that is
// speech.
func (e *endpointer) spoken() int { return len(e.frames) - e.run }

func (e *endpointer) utterance() []int16 {
	var samples []int16
	for _, f := range e.frames[:e.spoken()+min(e.run, leadIn)] {
		samples = append(samples, f.samples...)
	}
	return samples
}

// finish discards the utterance, if there is one. The silence after it becomes
// the next one's lead-in.
func (e *endpointer) finish() {
	if e.speaking {
		e.frames = slices.Clone(e.frames[len(e.frames)-min(e.run, leadIn):])
		e.speaking, e.run = false, 0
	}
}
