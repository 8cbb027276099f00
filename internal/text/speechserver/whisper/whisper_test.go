package whisper

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/speechtest"
)

// tone returns the sum of some frequencies.
func tone(milliseconds int, frequencies ...float64) []int16 {
	samples := make([]int16, milliseconds*Rate/1000)
	for i := range samples {
		for _, f := range frequencies {
			samples[i] += int16(4000 * math.Sin(2*math.Pi*f*float64(i)/Rate))
		}
	}
	return samples
}

// noise returns a second of hiss, or of rumble if each sample keeps much of the last.
func noise(keeps float64) []int16 {
	random, samples, last := rand.New(rand.NewPCG(1, 2)), make([]int16, Rate), 0.0
	for i := range samples {
		last = keeps*last + 500*random.NormFloat64()
		samples[i] = int16(last)
	}
	return samples
}

var vowel = tone(300, 120, 240, 360, 480, 600, 720)

func speech(t *testing.T, answer string, samples []int16, vocabulary ...string) string {
	t.Helper()
	var transcription Transcription
	if err := json.Unmarshal([]byte(answer), &transcription); err != nil {
		t.Fatal(err)
	}
	return transcription.Speech(NewAudio(samples, Rate), vocabulary)
}

func textOnly(text string) string { return fmt.Sprintf(`{"text": %q}`, text) }

func rated(text string, noSpeech, logProb float64) string {
	return fmt.Sprintf(`{"text": %q, "segments": [{"text": %[1]q, "no_speech_prob": %v, "avg_logprob": %v}]}`, text, noSpeech, logProb)
}

func TestSoundLabelsAreDroppedInAnySpelling(t *testing.T) {
	for _, label := range []string{
		"[Music]", "[ Silence ]", "[BLANK_AUDIO]", "(upbeat music)", "*Musik*", "* Musik *", "**door slams**", "♪♪", "♪ ♪ ♪", "🎵", "¶¶",
		"[Musique]\n[Musique]", "(dog barks) (car horn).", "- (gavel bangs)", "（拍手）", "(笑)", "【音楽】", "<inaudible>", "[MUSIC PLAY", "♪ Music ♪",
		"Musik Musik", "...", ">> [Applause]",
	} {
		if got := speech(t, textOnly(" "+label), vowel); got != "" {
			t.Errorf("%q gives %q", label, got)
		}
	}
}

func TestWordsAroundLabelsAreKept(t *testing.T) {
	for text, want := range map[string]string{
		"[Music] Good evening. (door opens) Come in.": "Good evening. Come in.",
		"That is (laughs) not so. *Applaus*":          "That is not so.",
		"♪ Happy birthday to you ♪":                   "Happy birthday to you",
	} {
		if got := speech(t, textOnly(text), vowel); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	for _, text := range []string{
		"Item 4(b) of the Housing (Amendment) Bill.", "(555) 123 is the number.", "(a) is carried.", "2 * 3 * 4", "x < y and y > z",
		"Silence!", "The music was too loud.", "Thank you for watching the door.", "Aye. Aye.", "Captions by law must be on.",
	} {
		if got := speech(t, textOnly(text), vowel); got != text {
			t.Errorf("%q gives %q", text, got)
		}
	}
	if got := speech(t, textOnly("music"), vowel, "music", "news"); got != "music" {
		t.Errorf("a word of the grammar gives %q", got)
	}
}

func TestInventedTextIsDroppedAndTheSameWordsAreKeptWhenSaid(t *testing.T) {
	for _, c := range []struct {
		answer  string
		samples []int16
		kept    bool
	}{
		{rated("The motion carries.", 0.7, -0.2), vowel, true},
		{rated("The motion carries.", 0.7, -1.5), vowel, false},
		{rated("The motion carries.", 0.95, -0.2), vowel, false},
		{rated("Thank you.", 0.01, -0.2), vowel, true},
		{rated("Thank you.", 0.4, -0.2), vowel, false},
		{rated("Thank you.", 0, -0.2), noise(0), false},
		{textOnly("Thank you."), vowel, true},
		{textOnly("Thank you."), noise(0.98), false},
		{textOnly("Thank you. Bye."), make([]int16, Rate), false},
		{textOnly("Beep."), tone(200, 1000), false},
		{rated("Thanks for watching!", 0.01, -0.2), vowel, true},
		{textOnly("Thanks for watching! Thanks for watching!"), vowel, false},
		{textOnly("you"), vowel, false},
		{textOnly("Продолжение следует..."), vowel, false},
		{textOnly("ご視聴ありがとうございました"), vowel, false},
		{rated("Untertitel der Amara.org-Community", 0, 0), vowel, false},
		{rated("Untertitelung des ZDF für funk, 2017", 0, 0), vowel, false},
		{rated("Sous-titres réalisés par la communauté d'Amara.org", 0, 0), vowel, false},
	} {
		if got := speech(t, c.answer, c.samples); (got != "") != c.kept {
			t.Errorf("%s gives %q", c.answer, got)
		}
	}
}

func TestSegmentsAreJoinedAsTheyWereSplit(t *testing.T) {
	for answer, want := range map[string]string{
		`{"text": " um sch\nalten", "segments": [{"text": " um sch"}, {"text": "alten"}]}`:          "um schalten",
		`{"text": "a b", "segments": [{"text": "a"}, {"text": "b"}]}`:                               "a b",
		`{"text": "a b", "segments": [{"text": " a"}, {"text": " b", "no_speech_prob": 0.9}]}`:      "a",
		`{"text": "a b", "segments": [{"no_speech_prob": 0.1}, {"no_speech_prob": null, "id": 1}]}`: "a b",
	} {
		if got := speech(t, answer, vowel); got != want {
			t.Errorf("%s gives %q", answer, got)
		}
	}
}

func TestTonesAreToldFromAllSpeech(t *testing.T) {
	pause := make([]int16, Rate/4)
	square, overHiss := tone(200, 700), noise(0)
	for i, sample := range square {
		square[i] = int16(math.Copysign(4000, float64(sample)))
		overHiss[Rate/2+i] += 2 * sample
	}
	for name, samples := range map[string][]int16{
		"a square wave": square, "a beep over hiss": overHiss,
		"a test tone": tone(7000, 1000), "a key": tone(200, 697, 1209), "beeps": slices.Concat(pause, tone(80, 440), pause, tone(80, 440), pause),
	} {
		if !isTone(samples) {
			t.Errorf("%s is no tone", name)
		}
	}
	if isTone(nil) || isTone(pause) || isTone(noise(0)) || isTone(vowel) {
		t.Error("silence, noise or a vowel is a tone")
	}
	for _, clip := range speechtest.LibriVox(t) {
		if !isVoiced(clip.Samples[:Rate]) || isTone(slices.Concat(tone(6000, 1000), clip.Samples[:Rate])) {
			t.Errorf("%q is not heard as speech", clip.Text)
		}
		for part := range slices.Chunk(clip.Samples, Rate/4) {
			if isTone(part) {
				t.Errorf("a part of %q is a tone", clip.Text)
			}
		}
	}
}

func FuzzSpeech(f *testing.F) {
	f.Add("a (b c) *d e* [f] ♪ (music")
	f.Fuzz(func(t *testing.T, text string) {
		if got := (Transcription{Text: &text}).Speech(Audio{}, nil); got != "" && plain(got) == "" || notes.MatchString(got) {
			t.Errorf("got %q", got)
		}
	})
}
