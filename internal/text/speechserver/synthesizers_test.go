package speechserver

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/mrcp"
)

const sentence = "The meeting will start in five minutes."

func eachLocalSynthesizer(t *testing.T, test func(*testing.T, mrcp.Synthesizer)) {
	for _, engine := range []config.SpeechEngine{config.SpeechFlite, config.SpeechESpeak} {
		t.Run(string(engine), func(t *testing.T) { test(t, synthesizerOf(t, config.Synthesizer{Engine: engine})) })
	}
}

func TestHostileTextStaysText(t *testing.T) {
	eachLocalSynthesizer(t, func(t *testing.T, s mrcp.Synthesizer) {
		length := func(text string) float64 {
			sound := say(t, s, mrcp.Speech{Text: text})
			if pcm.Level(sound.Samples) < -40 {
				t.Errorf("%q is not spoken", text)
			}
			return float64(len(sound.Samples)) / float64(sound.Rate)
		}
		file := filepath.Join(t.TempDir(), "x")
		length("-o " + file + " -w " + file)
		if _, err := os.Stat(file); err == nil {
			t.Error("the text was taken for an option")
		}
		length("<break/>")
		if got := length(`<break time="30s"/>`); got > 10 {
			t.Errorf("markup was obeyed, and lasts %.1f s", got)
		}
		for _, text := range []string{"[[h@l'oU]]", "[\u00ad[h@l'oU]]"} {
			if spelled, word := length(text), length("hello"); spelled < word*1.15 {
				t.Errorf("%q lasts %.1f s, like the %.1f s of its phonemes", text, spelled, word)
			}
		}
		if command, plain := length("\x0150S hello"), length("50S hello"); command != plain {
			t.Errorf("an embedded command changes the length from %.2f to %.2f s", plain, command)
		}
	})
}

func TestTextWithNothingToSayIsNoError(t *testing.T) {
	eachLocalSynthesizer(t, func(t *testing.T, s mrcp.Synthesizer) {
		for _, text := range []string{"", " \x00\n", "...", "\u200b"} {
			if sound := say(t, s, mrcp.Speech{Text: text}); sound.Rate == 0 || len(sound.Samples) > 2*sound.Rate {
				t.Errorf("%q gives %d samples at %d Hz", text, len(sound.Samples), sound.Rate)
			}
		}
	})
}

func TestSpeedChangesTheLength(t *testing.T) {
	eachLocalSynthesizer(t, func(t *testing.T, s mrcp.Synthesizer) {
		normal, fast := say(t, s, mrcp.Speech{Text: sentence}), say(t, s, mrcp.Speech{Text: sentence, Speed: 2})
		if ratio := float64(len(fast.Samples)) / float64(len(normal.Samples)); ratio < 0.35 || ratio > 0.7 {
			t.Errorf("twice the speed takes %.2f of the time", ratio)
		}
	})
}

func TestWhatAnEngineLacksIsRefused(t *testing.T) {
	eachLocalSynthesizer(t, func(t *testing.T, s mrcp.Synthesizer) {
		for _, speech := range []mrcp.Speech{{Voice: filepath.Join(t.TempDir(), "a.flitevox")}, {Voice: "-x"}, {Language: "tlh"}, {Speed: 100}} {
			speech.Text = sentence
			if _, err := s.Synthesize(t.Context(), speech); !errors.Is(err, mrcp.ErrUnsupported) {
				t.Errorf("%+v gives %v", speech, err)
			}
		}
		if s.(mrcp.VoiceChecker).CheckVoice("nobody") == nil || s.(mrcp.LanguageChecker).CheckLanguage("EN-au") != nil {
			t.Error("the checks disagree with the engine")
		}
	})
}

func TestFliteUsesTheVoiceAskedFor(t *testing.T) {
	usual := synthesizerOf(t, config.Synthesizer{Engine: config.SpeechFlite})
	asked := say(t, usual, mrcp.Speech{Text: "Hello.", Voice: "KAL"})
	set := say(t, synthesizerOf(t, config.Synthesizer{Engine: config.SpeechFlite, Voice: "kal"}), mrcp.Speech{Text: "Hello."})
	if !slices.Equal(asked.Samples, set.Samples) || asked.Rate == say(t, usual, mrcp.Speech{Text: "Hello."}).Rate {
		t.Error("the voice is not kal, which alone speaks at 8 kHz")
	}
}

func TestESpeakPicksAVoiceByLanguage(t *testing.T) {
	e := synthesizerOf(t, config.Synthesizer{Engine: config.SpeechESpeak, Voice: "en-GB-scotland"}).(*espeak)
	for tag, want := range map[string]string{"": "en-gb-scotland", "en": "en-gb-scotland", "en-US": "en-us", "de-AT": "de", "zh-CN": "cmn", "fr": "fr-fr"} {
		if got, err := e.choose(mrcp.Speech{Language: tag}); err != nil || !strings.HasPrefix(got.language, want) {
			t.Errorf("%q gives %q and %v, want %q", tag, got.language, err, want)
		}
	}
}

func BenchmarkSynthesizeASentence(b *testing.B) {
	for _, engine := range []config.SpeechEngine{config.SpeechFlite, config.SpeechESpeak} {
		b.Run(string(engine), func(b *testing.B) {
			s := synthesizerOf(b, config.Synthesizer{Engine: engine})
			for b.Loop() {
				say(b, s, mrcp.Speech{Text: sentence})
			}
		})
	}
}
