package transcode

import (
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

const (
	pcmPacket = 20 * time.Millisecond

	// A gap of up to maxFill is filled with silence, and a longer one stays a gap.
	maxFill = 500 * time.Millisecond
	// A timing error above grossError is corrected at once.
	grossError = 200 * time.Millisecond
	// An error above the tolerance is corrected once it has lasted for stepAfter. The
	// tolerance doubles whenever that happens twice within repeatedStepWindow.
	minTolerance       = 15 * time.Millisecond
	maxTolerance       = 50 * time.Millisecond
	stepAfter          = 300 * time.Millisecond
	repeatedStepWindow = 10 * time.Second
	// A smaller error is averaged over driftTime, and corrected in as long by resampling up
	// to maxDrift faster or slower.
	driftTime = time.Second
	maxDrift  = 0.02

	// Audio with no video may drift this far before it is resampled. Less is allowed for
	// being early, since that empties the players' buffers.
	maxLate  = 400 * time.Millisecond
	maxEarly = 100 * time.Millisecond
)

// pcmClock places decoded audio on the timeline without gaps or overlaps.
//
// Its timestamps can't be followed exactly: those of real encoders jitter by 25 ms from
// block to block, and each correction would click. Nor can they be ignored: decoders lose
// frames, and sound cards run up to 1% off the encoder's clock.
type pcmClock struct {
	format         sampleFormat
	rate, channels int
	// Either of these may change between calls.
	jitter time.Duration // the known jitter of the timestamps, if any
	alone  bool          // there is no video

	begun   bool
	origin  time.Duration
	samples int64         // put out since origin
	late    time.Duration // how far audio with no video has been allowed to drift

	tolerance   time.Duration
	average     time.Duration   // of the error
	outliers    []time.Duration // the errors of a run beyond the tolerance
	outlierTime time.Duration   // how long that run is
	lastStep    time.Duration
	drifting    bool // the audio has been resampled since the last splice
	cutting     bool // the last piece was cut away whole, and the cut may go on
	stretcher   stretcher
}

func newPCMClock(format sampleFormat, rate, channels int) *pcmClock {
	return &pcmClock{format: format, rate: rate, channels: channels, stretcher: stretcher{format: format, channels: channels}}
}

// frameSize returns the bytes of one sample of every channel.
func (c *pcmClock) frameSize() int { return c.channels * c.format.size }

func (c *pcmClock) length(audio []byte) time.Duration {
	return pcm.Duration(int64(len(audio)/c.frameSize()), c.rate)
}

func (c *pcmClock) size(d time.Duration) int {
	return pcm.Count(d, c.rate) * c.frameSize()
}

func (c *pcmClock) now() time.Duration { return c.origin + pcm.Duration(c.samples, c.rate) }

// place takes audio with the timestamp at, and returns it as contiguous packets. After a
// splice the audio is placed exactly at its timestamp.
func (c *pcmClock) place(at time.Duration, audio []byte, splice bool) []*bridge.Packet {
	if splice || !c.begun {
		c.tolerance, c.lastStep, c.drifting = minTolerance, at-repeatedStepWindow, false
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
	switch step := c.step(at+c.late-c.now(), c.length(audio), splice || c.cutting); {
	case step > 0:
		audio = append(make([]byte, c.size(step), c.size(step)+len(audio)), audio...)
	case step < 0:
		audio = audio[min(c.size(-step), len(audio)):]
	}
	c.cutting = len(audio) == 0
	audio = c.stretcher.stretch(audio, c.drift(c.length(audio)))

	var packets []*bridge.Packet
	for chunk := range slices.Chunk(audio, c.size(pcmPacket)) {
		packets = append(packets, &bridge.Packet{Track: engineTrack, Time: c.now(), Data: chunk})
		c.samples += int64(len(chunk) / c.frameSize())
	}
	return packets
}

// limits returns the largest error that needs no step, and the largest average error that
// needs no resampling.
func (c *pcmClock) limits() (tolerance, slack time.Duration) {
	switch {
	case c.jitter == 0:
		return c.tolerance, c.tolerance / 3
	case c.drifting:
		// Once a drift has exceeded the jitter, it is followed as closely as if there were no
		// jitter.
		return c.jitter + maxTolerance/2, maxTolerance / 3
	}
	return c.jitter + maxTolerance/2, c.jitter
}

// step takes the timing error of a piece of audio, which is positive if the audio is due
// later than it would play. It returns how much silence to insert, or if negative how much
// audio to cut.
func (c *pcmClock) step(off, length time.Duration, splice bool) time.Duration {
	tolerance, _ := c.limits()
	outlier := off.Abs() > tolerance
	if !outlier || len(c.outliers) > 0 && (c.outliers[0] > 0) != (off > 0) {
		c.outliers, c.outlierTime = c.outliers[:0], 0
	}
	if outlier {
		c.outliers, c.outlierTime = append(c.outliers, off), c.outlierTime+max(length, time.Millisecond)
	}
	step := off
	switch {
	case splice, off.Abs() > grossError:
	case c.outlierTime >= stepAfter:
		slices.Sort(c.outliers)
		step = c.outliers[len(c.outliers)/2]
		if c.now()-c.lastStep < repeatedStepWindow {
			c.tolerance = min(2*c.tolerance, maxTolerance)
		}
		c.lastStep = c.now()
	default:
		if !outlier {
			c.average += time.Duration(float64(off-c.average) * min(length.Seconds()/driftTime.Seconds(), 1))
		}
		return 0
	}
	c.average, c.outliers, c.outlierTime = 0, c.outliers[:0], 0
	return step
}

// drift returns by what fraction to lengthen the next piece of audio.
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
	// The average lags, so the correction is applied to it directly. Otherwise it would
	// overshoot.
	c.average -= time.Duration(fraction * float64(length))
	return fraction
}
