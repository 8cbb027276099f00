package transcode

import (
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

const (
	sampleSize = 2
	pcmPacket  = 20 * time.Millisecond

	// A hole up to maxFill is filled with silence, and a longer one stays a hole.
	maxFill = 500 * time.Millisecond
	// An error above grossError is put right at once.
	grossError = 200 * time.Millisecond
	// An error above the tolerance is put right once it has lasted for stepAfter.
	// The tolerance doubles whenever that happens twice within nervousFor.
	minTolerance = 15 * time.Millisecond
	maxTolerance = 50 * time.Millisecond
	stepAfter    = 300 * time.Millisecond
	nervousFor   = 10 * time.Second
	// A smaller error is averaged over, and worked off in, driftTime: by playing
	// up to maxDrift faster or slower.
	driftTime = time.Second
	maxDrift  = 0.02

	// Sound with no picture is left to drift this far before it is resampled. Being
	// early is worse, since it empties the players' buffers.
	maxLate  = 400 * time.Millisecond
	maxEarly = 100 * time.Millisecond
)

// pcmClock lays decoded sound on the timeline without a seam.
//
// The times that come with it can't be followed blindly: those of real encoders
// stray by 25 ms from block to block, and each correction would click. Nor can
// they be ignored: decoders lose frames, and sound cards run up to 1% off the
// encoder's clock.
type pcmClock struct {
	rate, channels int
	// Either of these may change between calls.
	jitter time.Duration // how far the times are known to stray, if at all
	alone  bool          // there is no picture

	begun   bool
	origin  time.Duration
	samples int64         // put out since origin
	late    time.Duration // how far sound that is alone has been left to drift

	tolerance time.Duration
	average   time.Duration   // of the error
	strays    []time.Duration // the errors of a run beyond the tolerance
	strayed   time.Duration   // how long that run is
	lastStep  time.Duration
	drifting  bool // the sound has been resampled since the last splice
	cutting   bool // the last piece was cut away whole, and the cut may go on
	stretcher stretcher
}

func newPCMClock(rate, channels int) *pcmClock {
	return &pcmClock{rate: rate, channels: channels, stretcher: stretcher{channels: channels}}
}

func (c *pcmClock) length(sound []byte) time.Duration {
	return pcm.Duration(int64(len(sound)/(c.channels*sampleSize)), c.rate)
}

func (c *pcmClock) size(d time.Duration) int {
	return pcm.Count(d, c.rate) * c.channels * sampleSize
}

func (c *pcmClock) now() time.Duration { return c.origin + pcm.Duration(c.samples, c.rate) }

// place takes sound that is stamped at, and returns it as packets that follow
// each other exactly. After a splice it is placed just where it is stamped.
func (c *pcmClock) place(at time.Duration, sound []byte, splice bool) []*bridge.Packet {
	if splice || !c.begun {
		c.tolerance, c.lastStep, c.drifting = minTolerance, at-nervousFor, false
	}
	if !c.begun || at-c.now() > maxFill {
		c.begun, c.origin, c.samples, c.late, splice = true, at, 0, 0, true
	}
	if !c.alone {
		c.late = 0
	} else if splice {
		// What follows a splice is not cut to make up for the drift before it.
		c.late = min(max(c.now()-at, 0), max(c.late, 0))
	}
	switch step := c.step(at+c.late-c.now(), c.length(sound), splice || c.cutting); {
	case step > 0:
		sound = append(make([]byte, c.size(step), c.size(step)+len(sound)), sound...)
	case step < 0:
		sound = sound[min(c.size(-step), len(sound)):]
	}
	c.cutting = len(sound) == 0
	sound = c.stretcher.stretch(sound, c.drift(c.length(sound)))

	var packets []*bridge.Packet
	for chunk := range slices.Chunk(sound, c.size(pcmPacket)) {
		packets = append(packets, &bridge.Packet{Track: laneTrack, Time: c.now(), Data: chunk})
		c.samples += int64(len(chunk) / (c.channels * sampleSize))
	}
	return packets
}

// limits returns the error that is no step, and the average error that is no drift.
func (c *pcmClock) limits() (tolerance, slack time.Duration) {
	switch {
	case c.jitter == 0:
		return c.tolerance, c.tolerance / 3
	case c.drifting:
		// A drift that has shown through the jitter is followed as closely as any.
		return c.jitter + maxTolerance/2, maxTolerance / 3
	}
	return c.jitter + maxTolerance/2, c.jitter
}

// step takes the error of a piece of sound, positive if the sound is due later
// than it would play, and returns how much to fill in or cut at once.
func (c *pcmClock) step(off, length time.Duration, splice bool) time.Duration {
	tolerance, _ := c.limits()
	stray := off.Abs() > tolerance
	if !stray || len(c.strays) > 0 && (c.strays[0] > 0) != (off > 0) {
		c.strays, c.strayed = c.strays[:0], 0
	}
	if stray {
		c.strays, c.strayed = append(c.strays, off), c.strayed+max(length, time.Millisecond)
	}
	step := off
	switch {
	case splice, off.Abs() > grossError:
	case c.strayed >= stepAfter:
		slices.Sort(c.strays)
		step = c.strays[len(c.strays)/2]
		if c.now()-c.lastStep < nervousFor {
			c.tolerance = min(2*c.tolerance, maxTolerance)
		}
		c.lastStep = c.now()
	default:
		if !stray {
			c.average += time.Duration(float64(off-c.average) * min(length.Seconds()/driftTime.Seconds(), 1))
		}
		return 0
	}
	c.average, c.strays, c.strayed = 0, c.strays[:0], 0
	return step
}

// drift returns by what fraction to lengthen the next piece of sound.
func (c *pcmClock) drift(length time.Duration) float64 {
	if c.alone {
		late := min(max(c.late-c.average, -maxEarly), maxLate)
		c.late, c.average = late, c.average+late-c.late
	}
	_, slack := c.limits()
	excess := c.average.Abs() - slack
	if excess <= 0 {
		return 0
	}
	c.drifting = true
	fraction := min(excess.Seconds()/driftTime.Seconds(), maxDrift)
	if c.average < 0 {
		fraction = -fraction
	}
	// The average lags, so it is told of the correction rather than left to overshoot.
	c.average -= time.Duration(fraction * float64(length))
	return fraction
}
