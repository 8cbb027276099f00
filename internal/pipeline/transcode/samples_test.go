package transcode

import (
	"math"
	"slices"
	"testing"
)

func encodeSamples(f sampleFormat, samples ...float64) (audio []byte) {
	for _, sample := range samples {
		audio = f.append(audio, sample)
	}
	return audio
}

func TestFloatSamplesAreClippedAndNaNBecomesSilence(t *testing.T) {
	audio := encodeSamples(floatSamples, 0.25, 1.5, math.Inf(-1), math.NaN(), -1)
	floatSamples.clip(audio)
	if want := encodeSamples(floatSamples, 0.25, 1, -1, 0, -1); !slices.Equal(audio, want) {
		t.Errorf("got % x, want % x", audio, want)
	}
}

func TestBothSampleFormatsAreStretchedAlike(t *testing.T) {
	const fullScale = 1 << 15
	var whole, scaled []float64
	for i := range 2000 {
		sample := math.Round(20000 * math.Sin(float64(i)/7))
		whole, scaled = append(whole, sample), append(scaled, sample/fullScale)
	}
	stretched := func(f sampleFormat, samples []float64) []byte {
		return (&stretcher{format: f, channels: 2}).stretch(encodeSamples(f, samples...), 0.01)
	}
	ints, floats := stretched(int16Samples, whole), stretched(floatSamples, scaled)
	if count := len(ints) / int16Samples.size; count < 2018 || count != len(floats)/floatSamples.size {
		t.Fatalf("%d bytes of integers and %d of floats", len(ints), len(floats))
	}
	for i := range len(ints) / int16Samples.size {
		a, b := int16Samples.read(ints[i*int16Samples.size:]), floatSamples.read(floats[i*floatSamples.size:])*fullScale
		if math.Abs(a-b) > 1 {
			t.Fatalf("sample %d is %g in one format and %g in the other", i, a, b)
		}
	}
}
