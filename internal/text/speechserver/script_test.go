package speechserver

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/mrcp"
)

const russian = "Заседание продолжится в 2 часа."

func TestTextIsSpokenByAVoiceThatCanReadIt(t *testing.T) {
	testkit.Tool(t, "flite")
	espeak := synthesizerOf(t, config.Synthesizer{Engine: config.SpeechESpeak})
	auto := synthesizerOf(t, config.Synthesizer{Engine: config.SpeechAuto})
	for _, c := range []struct {
		asked mrcp.Speech
		voice string
	}{
		{mrcp.Speech{Text: russian}, "ru"},
		{mrcp.Speech{Text: russian, Language: "en-US"}, "ru"},
		{mrcp.Speech{Text: russian, Language: "de"}, "ru"},
		{mrcp.Speech{Text: "Добър ден", Language: "bg"}, "bg"},
		{mrcp.Speech{Text: "Засідання триває"}, "uk"},
		{mrcp.Speech{Text: "Καλημέρα"}, "el"},
		{mrcp.Speech{Text: "欢迎光临"}, "cmn-latn-pinyin"},
		{mrcp.Speech{Text: "Guten Tag", Language: "de-DE"}, "de"},
		{mrcp.Speech{Text: "Bonjour", Voice: "fr-fr"}, "fr-fr"},
	} {
		want := say(t, espeak, mrcp.Speech{Text: c.asked.Text, Voice: c.voice})
		for _, s := range []mrcp.Synthesizer{auto, espeak} {
			if got := say(t, s, c.asked); !slices.Equal(got.Samples, want.Samples) {
				t.Errorf("%T does not speak %+v with the voice %s", s, c.asked, c.voice)
			}
		}
	}
}

func TestEachScriptOfASentenceGetsItsOwnVoice(t *testing.T) {
	testkit.Tool(t, "espeak-ng")
	english := say(t, synthesizerOf(t, config.Synthesizer{Engine: config.SpeechFlite}), mrcp.Speech{Text: "Welcome to our guests from", Voice: "rms"})
	both := say(t, synthesizerOf(t, config.Synthesizer{Engine: config.SpeechAuto}), mrcp.Speech{Text: "Welcome to our guests from Москва", Voice: "rms"})
	if n := len(english.Samples); len(both.Samples) < n+both.Rate/4 || !slices.Equal(both.Samples[:n], english.Samples) {
		t.Errorf("the English has %d samples, and the whole %d", n, len(both.Samples))
	}
}

func TestTextThatNoVoiceCanReadFailsWithTheCause(t *testing.T) {
	for _, c := range []struct {
		engine     config.SpeechEngine
		text, want string
	}{
		{config.SpeechFlite, russian, "Cyrillic text is not supported: flite has only English; for other languages run \"apt install espeak-ng\""},
		{config.SpeechESpeak, "ជំរាបសួរ", "Khmer text is not supported"},
		{config.SpeechESpeak, "東京駅です", "Japanese kanji text is not supported"},
	} {
		_, err := synthesizerOf(t, config.Synthesizer{Engine: c.engine}).Synthesize(t.Context(), mrcp.Speech{Text: c.text})
		if wantError(t, err, c.want); !errors.Is(err, mrcp.ErrUnsupported) {
			t.Errorf("%v is not ErrUnsupported", err)
		}
	}
}

func TestNumbersBetweenScriptsGoWithTheMainOne(t *testing.T) {
	for text, want := range map[string]string{
		"Зал B 12 открыт":      "[{Cyrillic Зал } {Latin B} {Cyrillic  12 открыт}]",
		"It is 50 Ω, 5 µm off": "[{Latin It is 50 } {Greek Ω} {Latin , 5 µm off}]",
		"12:30":                "[{Latin 12:30}]",
	} {
		if got := fmt.Sprint(splitByScript(text)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func FuzzSplitByScript(f *testing.F) {
	f.Add("é1Ж\xffe\u0301東です")
	f.Fuzz(func(t *testing.T, text string) {
		var joined strings.Builder
		for _, p := range splitByScript(text) {
			joined.WriteString(p.text)
		}
		if joined.String() != text {
			t.Errorf("the passages come to %q", joined.String())
		}
	})
}
