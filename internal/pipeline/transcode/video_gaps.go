package transcode

import (
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// Pictures that are further apart than maxPictureStep leave some of HLS's parts
	// empty. A source with slowSteps such steps in a row is too slow for it.
	maxPictureStep = 350 * time.Millisecond
	slowSteps      = 2
	// Steps of lowRateStep, five pictures a second, are those of a source that is likely to pause.
	lowRateStep = 190 * time.Millisecond
	// There is a gap once the source has sent sound or signs of life, but no picture, for gapAfter.
	// That is more than the unevenness that a lane leaves.
	gapAfter = playerBuffer + 300*time.Millisecond
	// A source with no sound shows no life between pictures, and is given longer.
	silentGapAfter = bridge.TakeoverAfter

	// Pictures must flow this long before they count as steady again: briefly if they
	// were only late, and for long if their own times had a gap. Both double at each
	// relapse, up to maxRelapses times.
	steadyAfterDelay = 2 * time.Second
	steadyAfterGap   = time.Minute
	maxRelapses      = 5
)

// gapDetector watches the video lane for what slide shows, screen captures and slow
// cameras have in common: times with no picture. It is safe for concurrent use.
type gapDetector struct {
	mu       sync.Mutex
	presence func() bridge.Presence // the source's
	hasSound bool
	heard    time.Time     // when the latest packet of sound came
	heardTo  time.Duration // and its time

	begun      bool          // the source has sent a picture
	latest     time.Duration // the time of the latest picture to leave the lane
	dueAt      time.Time     // when that was due to
	nextSoon   bool          // the lane holds one that follows it closely
	slowRun    int           // steps in a row that were over maxPictureStep
	lowRateRun int           // and that were at least lowRateStep

	steadySince time.Duration // the time of the first picture after the last gap or delay
	proven      bool          // the pictures' own times have had a gap
	relapses    int
}

func (g *gapDetector) update(change func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	change()
}

// restart forgets the pictures so far, since a new source has begun.
func (g *gapDetector) restart(presence func() bridge.Presence) {
	g.update(func() { g.presence, g.begun, g.slowRun, g.proven, g.relapses = presence, false, 0, false, 0 })
}

// expectSound records whether the source has sound of its own.
func (g *gapDetector) expectSound(hasSound bool) { g.update(func() { g.hasSound = hasSound }) }

// hear records a packet of the source's sound. Text doesn't count, since captions go on
// while the source stalls.
func (g *gapDetector) hear(arrived time.Time, at time.Duration) {
	g.update(func() { g.heard, g.heardTo = arrived, at })
}

// observe takes the pictures that leave the lane, and those that stay in it.
func (g *gapDetector) observe(leaving, staying []heldPacket) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, h := range leaving {
		step := h.packet.Time - g.latest
		g.lowRateRun++
		if !g.begun || step < lowRateStep {
			g.lowRateRun = 0
		}
		switch {
		case !g.begun || h.packet.Splice:
			g.steadySince, g.slowRun, g.latest = h.packet.Time, 0, h.packet.Time
		case step > maxPictureStep:
			g.steadySince, g.proven = h.packet.Time, true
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
	if g.hasSound {
		// After a stall, sound may come first. Its time then shows that no picture is missing.
		return g.heard.Sub(g.dueAt) > gapAfter && g.heardTo-g.latest > maxPictureStep
	}
	source := g.presence()
	return source.Connected && (source.Heard.Sub(g.dueAt) > gapAfter || time.Since(g.dueAt) > silentGapAfter)
}

// gapLikely reports whether the source has sound, and a frame rate as low as a slide show's.
func (g *gapDetector) gapLikely() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.hasSound && g.lowRateRun >= slowSteps
}

// recovered reports whether the pictures are steady again, and if so expects more of
// them the next time.
func (g *gapDetector) recovered() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	needed := steadyAfterDelay
	if g.proven {
		needed = steadyAfterGap
	}
	if !g.begun || g.latest-g.steadySince < needed<<g.relapses {
		return false
	}
	g.proven, g.relapses = false, min(g.relapses+1, maxRelapses)
	return true
}

// position returns how far the programme has got, given how far its sound has. With no
// sound it goes by the wall clock, for as long as the source is connected.
func (g *gapDetector) position(sound time.Duration) (time.Duration, bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	switch {
	case g.hasSound:
		return sound, true
	case !g.begun || !g.presence().Connected:
		return 0, false
	}
	return g.latest + time.Since(g.dueAt), true
}
