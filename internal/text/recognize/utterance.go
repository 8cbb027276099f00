package recognize

import (
	"context"
	"math"
	"slices"
	"sync"
	"time"
)

// utterance is a few seconds of speech, which is recognised while it is spoken.
type utterance struct {
	start time.Duration // the PTS of the first frame
	began time.Time
	// due is the earliest time to start sending. Any sooner, the audio would run
	// out before the next block arrives, and the server would take the gap for
	// the end of speech.
	due  time.Time
	over chan struct{} // closed when the utterance ends
	// cues carries the recognised text, and is closed after the last cue.
	cues    chan cue
	release func() // releases the hold on the pool

	mu     sync.Mutex
	frames []frame
	ended  bool
}

type cue struct {
	at, duration time.Duration
	text         string
}

func newUtterance(start time.Duration) *utterance {
	return &utterance{start: start, began: time.Now(), over: make(chan struct{}), cues: make(chan cue, maxRequests)}
}

func (u *utterance) add(f frame) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.frames = append(u.frames, f)
}

func (u *utterance) end() {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.ended = true
	close(u.over)
}

// await returns when u can be sent without a gap, or ctx has ended.
func (u *utterance) await(ctx context.Context) {
	select {
	case <-time.After(time.Until(u.due)):
	case <-u.over:
	case <-ctx.Done():
	}
}

// soFar returns the frames so far, and whether the utterance has ended.
func (u *utterance) soFar() ([]frame, bool) {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.frames, u.ended
}

func isSpeech(f frame) bool { return f.speech }

// speechIn returns the range of frames from the first that is speech to the
// last.
func speechIn(frames []frame) (from, to int) {
	to = len(frames)
	for to > 0 && !frames[to-1].speech {
		to--
	}
	return max(slices.IndexFunc(frames, isSpeech), 0), to
}

// quietest returns the index of the middle of the quietest stretch after speech
// starts in frames. That is the best guess at where the server detected the end
// of speech.
func quietest(frames []frame) int {
	const stretch = 10
	first, _ := speechIn(frames)
	best, lowest := len(frames), math.Inf(1)
	for i := first; i+stretch <= len(frames); i++ {
		sum := 0.0
		for _, f := range frames[i : i+stretch] {
			sum += f.level
		}
		// Among equally quiet pauses, the server will have stopped at the first.
		if sum < lowest-stretch {
			best, lowest = i+stretch/2, sum
		}
	}
	return best
}
