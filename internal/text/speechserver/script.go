package speechserver

import (
	"cmp"
	"strings"
	"unicode"

	"golang.org/x/text/language"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/mrcp"
)

// Writing systems are named as in [unicode.Scripts], except for the two Japanese
// ones.
const (
	latin = "Latin"
	han   = "Han"
	kana  = "Japanese kana"
	kanji = "Japanese kanji" // Han in Japanese text, which a Chinese voice would misread
)

// scriptLanguages holds the most widely spoken language of each script that has a voice.
var scriptLanguages = map[string]string{
	"Arabic": "ar", "Armenian": "hy", "Bengali": "bn", "Cyrillic": "ru", "Devanagari": "hi", "Ethiopic": "am",
	"Georgian": "ka", "Greek": "el", "Gujarati": "gu", "Gurmukhi": "pa", han: "zh", "Hangul": "ko", "Hebrew": "he",
	kana: "ja", "Kannada": "kn", "Malayalam": "ml", "Myanmar": "my", "Oriya": "or", "Sinhala": "si", "Tamil": "ta",
	"Telugu": "te", "Thai": "th", "Cherokee": "chr-US-Qaaa-x-west",
}

// telltaleLetters are letters that distinguish a language from the most widely
// spoken one with the same script. The first row with a letter that occurs in
// the text wins.
var telltaleLetters = []struct{ language, letters string }{
	{"kk", "әғқңұһ"}, {"be", "ў"}, {"uk", "іїєґ"}, {"mk", "ѓќѕ"}, {"sr", "ђћџљњј"}, {"ur", "ٹڈڑںے"}, {"fa", "پچژگ"},
}

// scriptOf returns the script of a letter, or "" if r is not a letter or is
// common to several scripts.
func scriptOf(r rune) string {
	switch {
	case !unicode.IsLetter(r) || unicode.Is(unicode.Common, r):
		return ""
	case unicode.Is(unicode.Latin, r):
		return latin
	case unicode.In(r, unicode.Hiragana, unicode.Katakana):
		return kana
	}
	for name, table := range unicode.Scripts {
		if unicode.Is(table, r) {
			return name
		}
	}
	return ""
}

// scriptOfLanguage returns the script in which a language is usually written.
func scriptOfLanguage(tag string) string {
	usual := func(tag string) language.Script {
		script, _ := language.Make(baseLanguage(tag)).Script()
		return script
	}
	if base := baseLanguage(tag); base == "cmn" || base == "yue" || base == "hak" {
		return han
	}
	want := usual(tag)
	for script, example := range scriptLanguages {
		if usual(example) == want {
			return script
		}
	}
	return latin
}

// foreignScript returns the first script in text other than Latin, or "".
func foreignScript(text string) string {
	for _, p := range splitByScript(text) {
		if p.script != latin {
			return p.script
		}
	}
	return ""
}

// A passage is a stretch of text in one script.
type passage struct{ script, text string }

// likelyLanguage guesses the passage's language. It returns "" for a script that
// has no voice.
func (p passage) likelyLanguage() string {
	for _, row := range telltaleLetters {
		if strings.ContainsAny(strings.ToLower(p.text), row.letters) {
			return row.language
		}
	}
	return scriptLanguages[p.script]
}

// splitByScript divides text where its script changes. Digits and punctuation at such
// a place go with the script that has more letters, so that numbers are read in the
// language of the sentence. Text without letters counts as Latin.
func splitByScript(text string) (passages []passage) {
	letters := map[string]int{}
	for _, r := range text {
		letters[scriptOf(r)]++
	}
	current, start, afterLetter := "", 0, 0
	cut := func(end int) {
		if current == han && letters[kana] > 0 {
			current = kanji
		}
		passages, start = append(passages, passage{cmp.Or(current, latin), text[start:end]}), end
	}
	for i, r := range text {
		script := scriptOf(r)
		switch {
		case script == "" || current == "" || script == current:
		case letters[script] > letters[current]:
			cut(afterLetter)
		default:
			cut(i)
		}
		if script != "" || unicode.IsMark(r) {
			current, afterLetter = cmp.Or(script, current), i+len(string(r))
		}
	}
	cut(len(text))
	return passages
}

// speakByScript synthesizes each passage of text with speak, and concatenates
// the audio.
func speakByScript(text string, speak func(passage) (mrcp.Audio, error)) (mrcp.Audio, error) {
	var whole mrcp.Audio
	for _, p := range splitByScript(text) {
		sound, err := speak(p)
		if err != nil {
			return mrcp.Audio{}, err
		}
		whole.Rate = cmp.Or(whole.Rate, sound.Rate)
		whole.Samples = append(whole.Samples, pcm.Resample(sound.Samples, sound.Rate, whole.Rate)...)
	}
	return whole, nil
}
