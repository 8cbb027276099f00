package transcode

import (
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// Frames that are further apart than maxPictureStep leave some HLS parts without video. A
	// source with slowSteps such steps in a row needs its frames repeated.
	maxPictureStep = 350 * time.Millisecond
	slowSteps      = 2
	// A source with steps of at least lowRateStep (five frames a second) is likely to pause.
	lowRateStep = 190 * time.Millisecond
	// One with steadyRun shorter steps in a row is not watched as closely.
	steadyRun = 10
	// The video has a gap once the source has sent audio or keep-alives, but no frame, for
	// gapAfter. That is more than the jitter that a pacer lets through.
	gapAfter = playerBuffer + 300*time.Millisecond
	// A source with no audio may send nothing at all between frames, so it gets longer.
	silentGapAfter = bridge.TakeoverAfter

	// After a gap, frames must arrive steadily for this long before repeating stops. The wait
	// is short if they were only delayed, and long if their timestamps had a gap. Both double
	// after each recovery, up to maxRecoveries times.
	steadyAfterDelay = 2 * time.Second
	steadyAfterGap   = time.Minute
	maxRecoveries    = 5
)

// gapDetector watches the video pacer for long intervals between frames, which slide shows,
// screen captures and slow cameras have. It is safe for concurrent use.
type gapDetector struct {
	mu           sync.Mutex
	presence     func() bridge.Presence // the source's
	hasAudio     bool
	audioArrived time.Time     // when the latest audio packet arrived
	audioTime    time.Duration // that packet's time

	begun      bool          // the source has sent a picture
	latest     time.Duration // the time of the latest picture to leave the pacer
	dueAt      time.Time     // when that picture was due
	nextSoon   bool          // the pacer holds one that follows it closely
	slowRun    int           // steps in a row that were over maxPictureStep
	lowRateRun int           // steps in a row that were at least lowRateStep
	fastRun    int           // steps in a row that were less

	steadySince time.Duration // the time of the first picture after the last gap or delay
	hadTimeGap  bool          // the frames' timestamps have had a gap
	recoveries  int
}

func (g *gapDetector) update(change func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	change()
}

// restart forgets the pictures so far, since a new source has begun.
func (g *gapDetector) restart(presence func() bridge.Presence) {
	g.update(func() {
		g.presence, g.begun, g.slowRun, g.fastRun, g.hadTimeGap, g.recoveries = presence, false, 0, 0, false, 0
	})
}

// expectAudio records whether the source has audio of its own.
func (g *gapDetector) expectAudio(hasAudio bool) { g.update(func() { g.hasAudio = hasAudio }) }

// observeAudio records an audio packet of the source. Text doesn't count, since captions
// continue while the source stalls.
func (g *gapDetector) observeAudio(arrived time.Time, at time.Duration) {
	g.update(func() { g.audioArrived, g.audioTime = arrived, at })
}

// observe takes the frames that the pacer is releasing, and those that it still holds.
func (g *gapDetector) observe(leaving, staying []heldPacket) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, h := range leaving {
		step := h.packet.Time - g.latest
		g.lowRateRun++
		g.fastRun++
		if !g.begun || step < lowRateStep {
			g.lowRateRun = 0
		} else {
			g.fastRun = 0
		}
		switch {
		case !g.begun || h.packet.Splice:
			g.steadySince, g.slowRun, g.latest = h.packet.Time, 0, h.packet.Time
		case step > maxPictureStep:
			g.steadySince, g.hadTimeGap = h.packet.Time, true
			g.slowRun++
		default:
			g.slowRun = 0
			if h.due.Sub(g.dueAt) > gapAfter {
				g.steadySince = h.packet.Time
			}
		}
		g.begun, g.latest, g.dueAt = true, max(g.latest, h.packet.Time), h.due
	}
	g.nextSoon = len(staying) > 0 && staying[0].packet.Time-g.latest <= maxPictureStep
}

// untilSparse returns how long sparse is likely to stay false, and at least gapPoll. Steady video
// is then polled about once a second.
func (g *gapDetector) untilSparse() time.Duration {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.fastRun < steadyRun {
		return gapPoll
	}
	return max(gapAfter-time.Since(g.dueAt), gapPoll)
}

// sparse reports whether pictures are missing now, or come too seldom.
func (g *gapDetector) sparse() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	switch {
	case !g.begun || g.nextSoon:
		return false
	case g.slowRun >= slowSteps:
		return true
	case time.Since(g.dueAt) <= gapAfter:
		return false
	}
	if g.hasAudio {
		// After a stall, audio may arrive first. Its time then shows that no frame is missing.
		return g.audioArrived.Sub(g.dueAt) > gapAfter && g.audioTime-g.latest > maxPictureStep
	}
	source := g.presence()
	return source.Connected && (source.Heard.Sub(g.dueAt) > gapAfter || time.Since(g.dueAt) > silentGapAfter)
}

// gapLikely reports whether the source has audio, and a frame rate as low as a slide show's.
func (g *gapDetector) gapLikely() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.hasAudio && g.lowRateRun >= slowSteps
}

// recovered reports whether the frames are steady again. If so, it doubles the time that the
// next recovery takes.
func (g *gapDetector) recovered() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	needed := steadyAfterDelay
	if g.hadTimeGap {
		needed = steadyAfterGap
	}
	if !g.begun || g.latest-g.steadySince < needed<<g.recoveries {
		return false
	}
	g.hadTimeGap, g.recoveries = false, min(g.recoveries+1, maxRecoveries)
	return true
}

// position returns the stream's current time, which is that of its audio. With no audio it
// follows the wall clock for as long as the source is connected.
func (g *gapDetector) position(audio time.Duration) (time.Duration, bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	switch {
	case g.hasAudio:
		return audio, true
	case !g.begun || !g.presence().Connected:
		return 0, false
	}
	return g.latest + time.Since(g.dueAt), true
}
