package main

import (
	"math"
	"time"
)

const (
	fullScale = 32768
	ceiling   = 0.89 * fullScale // -1 dBFS, which leaves room for the encoder's overshoot

	// averaging is long enough that the gain follows speakers, and not syllables.
	averaging = 3 * time.Second
	// pause is how long the gain is held during silence, as between two
	// sentences.
	pause = time.Second

	// Rates of change, in dB per second.
	riseRate    = 3
	fallRate    = 10
	releaseRate = 30 // after a peak was limited
)

// goal holds the settings, in dB.
type goal struct {
	target, maxGain, silence float64
}

// leveller is the automatic gain control of one track.
type leveller struct {
	goal
	power    float64       // mean square of the recent audio; full scale is 1
	heard    time.Duration // how much audio is in that mean
	quietFor time.Duration
	gain     float64 // the gain that brings the level to the target, in dB
	applied  float64 // that gain, reduced to keep peaks below the ceiling
}

// process levels one packet of interleaved samples in place.
func (l *leveller) process(samples []int16, channels, sampleRate int) {
	length := time.Duration(len(samples)/channels) * time.Second / time.Duration(sampleRate)
	power, peak := measure(samples)
	l.follow(power, length)

	from := l.applied
	headroom := 20 * math.Log10(ceiling/max(peak, 1))
	l.applied = min(l.gain, from+releaseRate*length.Seconds(), headroom)
	ramp(samples, channels, dbToFactor(from), dbToFactor(l.applied))
}

// follow moves the gain towards the target. Silence does not count towards the
// level, and is not amplified once it has lasted longer than pause.
func (l *leveller) follow(power float64, length time.Duration) {
	wanted := l.gain
	if powerToDB(power) >= l.silence {
		l.quietFor = 0
		l.heard = min(l.heard+length, averaging)
		l.power += (power - l.power) * min(float64(length)/float64(l.heard), 1)
		wanted = min(l.target-powerToDB(l.power), l.maxGain)
	} else {
		l.quietFor += length
		if l.quietFor > pause {
			wanted = min(l.gain, 0)
		}
	}
	l.gain = min(max(wanted, l.gain-fallRate*length.Seconds()), l.gain+riseRate*length.Seconds())
}

func measure(samples []int16) (power, peak float64) {
	for _, s := range samples {
		v := float64(s)
		power += v * v
		peak = max(peak, math.Abs(v))
	}
	return power / float64(len(samples)) / (fullScale * fullScale), peak
}

// ramp multiplies samples by a factor that moves linearly between two values,
// since a step would click. It reaches the new value by the first sample that
// the old one would clip.
func ramp(samples []int16, channels int, from, to float64) {
	steps := len(samples) / channels
	for i, s := range samples {
		if math.Abs(float64(s))*from > ceiling {
			steps = i/channels + 1
			break
		}
	}
	for step := 1; len(samples) >= channels; step++ {
		factor := from + (to-from)*float64(min(step, steps))/float64(steps)
		for i, s := range samples[:channels] {
			samples[i] = int16(math.RoundToEven(float64(s) * factor))
		}
		samples = samples[channels:]
	}
}

// powerToDB converts a mean square to dB. It stops at -100, since a metric must
// be finite.
func powerToDB(power float64) float64 { return 10 * math.Log10(max(power, 1e-10)) }

func dbToFactor(db float64) float64 { return math.Pow(10, db/20) }
