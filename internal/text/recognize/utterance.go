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
	start time.Duration // on the timeline
	began time.Time
	// Sent any sooner than due, it would run out before the next block of sound,
	// and a server would take the gap for its end.
	due  time.Time
	over chan struct{} // closed at its end
	// cues carries what is recognised, and is closed after the last.
	cues    chan cue
	release func() // of the link

	mu     sync.Mutex
	frames []frame
	ended  bool
}

type cue struct {
	at, duration time.Duration
	text         string
}

func newUtterance(start time.Duration) *utterance {
	return &utterance{start: start, began: time.Now(), over: make(chan struct{}), cues: make(chan cue, maxRounds)}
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

// soFar returns the frames, and whether they are all.
func (u *utterance) soFar() ([]frame, bool) {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.frames, u.ended
}

func isSpeech(f frame) bool { return f.speech }

// speechIn returns where the speech in frames begins and ends.
func speechIn(frames []frame) (from, to int) {
	to = len(frames)
	for to > 0 && !frames[to-1].speech {
		to--
	}
	return max(slices.IndexFunc(frames, isSpeech), 0), to
}

// quietest returns the middle of the quietest stretch after the speech in frames
// has begun. That is the best guess at where a server took the speech to end.
func quietest(frames []frame) int {
	const stretch = 10
	first, _ := speechIn(frames)
	best, lowest := len(frames), math.Inf(1)
	for i := first; i+stretch <= len(frames); i++ {
		sum := 0.0
		for _, f := range frames[i : i+stretch] {
			sum += f.level
		}
		// Of pauses that are alike, the server has stopped at the first.
		if sum < lowest-stretch {
			best, lowest = i+stretch/2, sum
		}
	}
	return best
}
