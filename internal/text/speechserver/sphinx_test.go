package speechserver

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/speechtest"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/mrcp"
)

func recorded(_ testing.TB, c speechtest.Clip) mrcp.Audio {
	return mrcp.Audio{Samples: c.Samples, Rate: speechtest.Rate}
}

// through returns a clip as it sounds after a codec, at rate.
func through(name, options, rate string) func(testing.TB, speechtest.Clip) mrcp.Audio {
	return func(t testing.TB, c speechtest.Clip) mrcp.Audio {
		coded := filepath.Join(t.TempDir(), name)
		testkit.Run(t, "ffmpeg", slices.Concat([]string{"-i", c.Path}, strings.Fields(options), []string{coded})...)
		sound, err := readAudio("ffmpeg", testkit.Run(t, "ffmpeg", "-i", coded, "-ar", rate, "-f", "wav", "-"))
		if err != nil {
			t.Fatal(err)
		}
		return sound
	}
}

var channels = map[string]func(testing.TB, speechtest.Clip) mrcp.Audio{
	"recorded": recorded,
	"PCMU":     through("a.wav", "-ar 8000 -c:a pcm_mulaw", "8000"),
	"WMA":      through("a.wma", "-ar 44100 -c:a wmav2 -b:a 32k", "16000"),
	"padded": func(_ testing.TB, c speechtest.Clip) mrcp.Audio {
		zeros := make([]int16, speechtest.Rate)
		return mrcp.Audio{Samples: slices.Concat(zeros, c.Samples, zeros), Rate: speechtest.Rate}
	},
}

// compare returns the word error rates of the engine and of pocketsphinx_batch's defaults.
func compare(t testing.TB, channel string) (ours, direct float64) {
	s, clips := realSphinx(t), speechtest.LibriVox(t)
	var heard []string
	var sounds [][]int16
	for _, c := range clips {
		sound := channels[channel](t, c)
		heard = append(heard, hear(t, s, sound))
		sounds = append(sounds, pcm.Resample(sound.Samples, sound.Rate, speechtest.Rate))
	}
	want := speechtest.Transcript(clips)
	return speechtest.WordErrorRate(strings.Join(heard, " "), want), speechtest.WordErrorRate(speechtest.Direct(t, sounds...), want)
}

func TestHypothesisHoldsOnlyWords(t *testing.T) {
	for line, want := range map[string]string{
		"<s> to(2) be [NOISE] ++UM++ o'clock <sil> </s> (utterance -123)": "to be o'clock",
		" (utterance 0)": "",
	} {
		if got := hypothesis(line); got != want {
			t.Errorf("%q gave %q", line, got)
		}
	}
}

func BenchmarkWordErrors(b *testing.B) {
	for channel := range channels {
		b.Run(channel, func(b *testing.B) {
			var ours, direct float64
			for b.Loop() {
				ours, direct = compare(b, channel)
			}
			b.ReportMetric(100*ours, "%wrong")
			b.ReportMetric(100*direct, "%wrong-by-defaults")
		})
	}
}

func BenchmarkRecognizeSevenSeconds(b *testing.B) {
	s, clips := realSphinx(b), speechtest.LibriVox(b)
	hear(b, s, recorded(b, clips[1])) // waits for the model to load
	for b.Loop() {
		hear(b, s, recorded(b, clips[0]))
	}
}
