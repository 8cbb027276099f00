package pcm

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func sine(frequency, amplitude float64, rate, n int) []int16 {
	out := make([]int16, n)
	for i := range out {
		out[i] = Clip(amplitude * math.Sin(2*math.Pi*frequency*float64(i)/float64(rate)))
	}
	return out
}

func TestAToneKeepsItsPitchLevelAndPlaceAtAnotherRate(t *testing.T) {
	for _, rates := range [][2]int{{48000, 16000}, {44100, 8000}, {8000, 48000}, {22050, 16000}, {16000, 16000}} {
		got, want := Resample(sine(1000, 10000, rates[0], rates[0]), rates[0], rates[1]), sine(1000, 10000, rates[1], rates[1])
		if len(got) != len(want) {
			t.Fatalf("%v: a second became %d samples", rates, len(got))
		}
		for i := 400; i < len(want)-400; i++ {
			if math.Abs(float64(got[i]-want[i])) > 40 {
				t.Fatalf("%v: sample %d is %d, want %d", rates, i, got[i], want[i])
			}
		}
	}
}

func TestWhatTheLowerRateCannotHoldIsRemoved(t *testing.T) {
	if level := Level(Resample(sine(9000, 30000, 48000, 48000), 48000, 16000)[400:15000]); level > -60 {
		t.Errorf("9 kHz comes through at %.0f dB", level)
	}
}

func TestPiecesGiveWhatTheWholeDoes(t *testing.T) {
	in, r := sine(440, 9000, 44100, 9000), NewResampler(44100, 16000)
	var got []int16
	for piece := range slices.Chunk(in, 37) {
		got = append(got, r.Convert(piece)...)
	}
	if !slices.Equal(append(got, r.Flush()...), Resample(in, 44100, 16000)) {
		t.Error("they differ")
	}
}

func TestVoiceLearnsTheBackgroundAndNeverALoudSound(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	hiss := func() []int16 {
		frame := make([]int16, 320)
		for i := range frame {
			frame[i] = Clip(2000 + 200*random.NormFloat64())
		}
		return frame
	}
	var v Voice
	for range 250 {
		v.Hear(hiss())
	}
	if speech, level := v.Hear(hiss()); speech {
		t.Errorf("hiss at %.0f dB is speech", level)
	}
	for i := range 1000 {
		if speech, _ := v.Hear(sine(300, 5000, 16000, 320)); !speech {
			t.Fatalf("a loud sound has become background after %d frames", i)
		}
	}
}

func TestMonoIsTheMeanOfTheChannels(t *testing.T) {
	if got := Mono(Append(nil, []int16{100, -300, math.MaxInt16, math.MaxInt16}), 2); !slices.Equal(got, []int16{-100, math.MaxInt16}) {
		t.Errorf("got %v", got)
	}
}
