package pcm

import "time"

// Frame is how much sound a Voice judges at a time.
const Frame = 20 * time.Millisecond

const (
	// Speech is this far above the background, and above quietest in any case.
	margin   = 9.0
	quietest = -55.0
	// A level above loudest is never taken for background, so that speech over
	// music, or with no pauses, still counts.
	loudest = -38.0
	// The background is the lowest level in the last few stretches of frames.
	stretchFrames = 25
	stretches     = 8
	// Until that many have passed, it is taken to be at most initial.
	initial = -55.0
)

// Voice tells speech from the pauses in it, by its level against the background.
// It can't tell speech from other sound. The zero value is ready to use.
type Voice struct {
	lows   [stretches]float64
	frames int
}

// Hear takes the next Frame of sound. It reports whether that is speech, and its
// level in dB.
func (v *Voice) Hear(frame []int16) (speech bool, level float64) {
	if v.frames == 0 {
		for i := range v.lows {
			v.lows[i] = initial
		}
	}
	level = Level(frame)
	low := &v.lows[v.frames/stretchFrames%stretches]
	if v.frames%stretchFrames == 0 || level < *low {
		*low = level
	}
	v.frames++
	background := loudest
	for _, l := range v.lows {
		background = min(background, l)
	}
	return level > max(background+margin, quietest), level
}
