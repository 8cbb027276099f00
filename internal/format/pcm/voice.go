package pcm

import "time"

// Frame is how much audio a Voice classifies at a time.
const Frame = 20 * time.Millisecond

const (
	// Speech is at least speechMargin dB above the noise floor, and above minSpeechLevel.
	speechMargin   = 9.0
	minSpeechLevel = -55.0
	// The noise floor is never taken to be above maxNoiseFloor, so that speech over music,
	// or with no pauses, still counts.
	maxNoiseFloor = -38.0
	// The noise floor is the lowest level in the last few windows of frames.
	windowFrames = 25
	windows      = 8
	// Until all the windows are filled, the noise floor is at most initialNoiseFloor.
	initialNoiseFloor = -55.0
)

// Voice is a voice activity detector. It tells speech from pauses by the level above the
// noise floor, and can't tell speech from other sound. The zero value is ready to use.
type Voice struct {
	lows   [windows]float64
	frames int
}

// Hear takes the next Frame of audio. It reports whether that is speech, and its level in
// dB.
func (v *Voice) Hear(frame []int16) (speech bool, level float64) {
	if v.frames == 0 {
		for i := range v.lows {
			v.lows[i] = initialNoiseFloor
		}
	}
	level = Level(frame)
	low := &v.lows[v.frames/windowFrames%windows]
	if v.frames%windowFrames == 0 || level < *low {
		*low = level
	}
	v.frames++
	noiseFloor := maxNoiseFloor
	for _, l := range v.lows {
		noiseFloor = min(noiseFloor, l)
	}
	return level > max(noiseFloor+speechMargin, minSpeechLevel), level
}
