package whisper

import (
	"math"
	"slices"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

const (
	frameSize = 512 // 32 ms
	// The spectrum is measured up to 4 kHz, in bins of 31.25 Hz.
	bins = frameSize / 4
	// A frame is background if it is maxRange dB below the loudest, or minRange below
	// and within noiseMargin of the noise floor.
	minRange, maxRange = 15, 30
	noiseMargin        = 6

	// Tones are looked for from 312 Hz up. Below that is the pitch of a voice, which
	// may have most of the energy of a word.
	lowestToneBin = 10
	// maxTones covers a telephone key, and a square wave with its first overtones.
	maxTones = 3
	// toneWidth is how many bins to each side a Hann window spreads a tone.
	toneWidth = 2
	// purity is the share of the energy that is in the tones.
	purity = 0.9
	// maxImpureFrames in a row may be the clicks at the ends of a beep. More may be a word.
	maxImpureFrames = 3

	// A voice has a pitch from 70 to 400 Hz, for at least minVoicedFrames.
	shortestPeriod, longestPeriod = Rate / 400, Rate / 70
	minCorrelation                = 0.6
	minVoicedFrames               = 2
)

// Audio is an utterance as it is sent to the model.
type Audio struct {
	Samples []int16 // at Rate
	// Tone means that there is nothing but a few steady frequencies: beeps, a test
	// tone or a telephone key.
	Tone bool
}

// NewAudio resamples an utterance to [Rate], and detects whether it is a tone.
func NewAudio(samples []int16, rate int) Audio {
	samples = pcm.Resample(samples, rate, Rate)
	return Audio{Samples: samples, Tone: isTone(samples)}
}

// loudFrames returns the frames of samples, with nil for each that is background.
func loudFrames(samples []int16) [][]int16 {
	frames := slices.Collect(slices.Chunk(samples[:len(samples)/frameSize*frameSize], frameSize))
	if len(frames) == 0 {
		return nil
	}
	var levels []float64
	for _, frame := range frames {
		levels = append(levels, pcm.Level(frame))
	}
	sorted := slices.Sorted(slices.Values(levels))
	floor, loudest := sorted[len(sorted)/4], sorted[len(sorted)-1]
	background := min(max(floor+noiseMargin, loudest-maxRange), loudest-minRange)
	for i, level := range levels {
		if level < background {
			frames[i] = nil
		}
	}
	return frames
}

// isTone reports whether samples, which are at [Rate], hold nothing but a few
// steady frequencies.
func isTone(samples []int16) bool {
	var whole spectrum
	var spectra []spectrum
	for _, frame := range loudFrames(samples) {
		s := spectrumOf(frame)
		whole.add(&s)
		spectra = append(spectra, s)
	}
	tones := whole.peaks()
	impure := 0
	for _, s := range spectra {
		impure++
		if s.energyIn(tones) >= purity*s.total {
			impure = 0
		}
		if impure > maxImpureFrames {
			return false
		}
	}
	return whole.energyIn(tones) > purity*whole.total
}

type spectrum struct {
	energy [bins]float64
	total  float64
}

// spectrumOf runs the Goertzel algorithm for each bin.
func spectrumOf(frame []int16) (s spectrum) {
	windowed := make([]float64, len(frame))
	for i, sample := range frame {
		windowed[i] = float64(sample) * (1 - math.Cos(2*math.Pi*float64(i)/frameSize))
	}
	for bin := 1; bin < bins; bin++ {
		coefficient := 2 * math.Cos(2*math.Pi*float64(bin)/frameSize)
		var last, before float64
		for _, x := range windowed {
			last, before = x+coefficient*last-before, last
		}
		s.energy[bin] = last*last + before*before - coefficient*last*before
		s.total += s.energy[bin]
	}
	return s
}

func (s *spectrum) add(other *spectrum) {
	for bin, energy := range other.energy {
		s.energy[bin] += energy
	}
	s.total += other.total
}

// peaks returns the bins around the strongest frequencies that could be tones.
func (s *spectrum) peaks() (around []int) {
	rest := s.energy
	for range maxTones {
		candidates := rest[lowestToneBin : bins-toneWidth]
		peak := lowestToneBin + slices.Index(candidates, slices.Max(candidates))
		for bin := peak - toneWidth; bin <= peak+toneWidth; bin++ {
			if rest[bin] > 0 {
				around, rest[bin] = append(around, bin), 0
			}
		}
	}
	return around
}

func (s *spectrum) energyIn(chosen []int) (energy float64) {
	for _, bin := range chosen {
		energy += s.energy[bin]
	}
	return energy
}

// isVoiced reports whether samples have a pitch, as speech has, and hiss, knocks and
// rustling have not.
func isVoiced(samples []int16) bool {
	voiced := 0
	for _, frame := range loudFrames(samples) {
		if frame != nil && isPeriodic(frame) {
			voiced++
		}
	}
	return voiced >= minVoicedFrames
}

// isPeriodic looks for a peak in the autocorrelation. The peak must follow a
// trough, since low-frequency rumble also correlates well at short lags.
func isPeriodic(frame []int16) bool {
	dipped := false
	for lag := 1; lag <= longestPeriod; lag++ {
		var product, early, late float64
		for i := lag; i < len(frame); i++ {
			a, b := float64(frame[i-lag]), float64(frame[i])
			product, early, late = product+a*b, early+a*a, late+b*b
		}
		if dipped && lag >= shortestPeriod && product > minCorrelation*math.Sqrt(early*late) {
			return true
		}
		dipped = dipped || product < 0
	}
	return false
}
