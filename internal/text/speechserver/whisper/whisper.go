// Package whisper removes labels and hallucinations from a Whisper model's
// transcription.
//
// Whisper was trained on subtitles. Given audio without speech, it writes a
// label such as [Music], or hallucinates the stock phrases with which subtitles
// end.
package whisper

import (
	"slices"
	"strings"
	"unicode"
)

// Rate is the model's sample rate, and the only one that whisper.cpp takes without FFmpeg.
const Rate = 16000

const (
	// Whisper's own rule: a segment is silence if it is likely to be, and the model
	// is unsure of its words.
	likelySilence = 0.6
	unsureLogProb = -1.0
	// Above certainSilence it does not matter how sure the model is of the words.
	certainSilence = 0.85
	// Above possibleSilence a stock phrase is discarded.
	possibleSilence = 0.2
)

// Transcription is a server's response in the format json or verbose_json.
type Transcription struct {
	Text     *string   `json:"text"` // nil if the response is not a transcription
	Segments []segment `json:"segments"`
}

type segment struct {
	Text     string   `json:"text"`
	NoSpeech *float64 `json:"no_speech_prob"`
	LogProb  *float64 `json:"avg_logprob"`
}

func (s segment) silent() bool {
	if s.NoSpeech == nil {
		return false
	}
	unsure := s.LogProb == nil || *s.LogProb < unsureLogProb
	return *s.NoSpeech > certainSilence || *s.NoSpeech > likelySilence && unsure
}

// Speech returns the words that were spoken in audio, or "" if there were none. A
// word of the expected vocabulary is never taken for a label.
func (t Transcription) Speech(audio Audio, vocabulary []string) string {
	kept := slices.DeleteFunc(slices.Clone(t.Segments), segment.silent)
	text := join(kept)
	if len(kept) == len(t.Segments) && text == "" && t.Text != nil {
		text = *t.Text
	}
	text = withoutLabels(text)
	if plain(text) == "" || isBareLabel(text) && !slices.Contains(vocabulary, plain(text)) {
		return ""
	}
	kind := stockKindOf(text)
	if kind == original {
		return text
	}
	rated := slices.ContainsFunc(kept, func(s segment) bool { return s.NoSpeech != nil })
	doubted := slices.ContainsFunc(kept, func(s segment) bool { return s.NoSpeech != nil && *s.NoSpeech > possibleSilence })
	if kind == credit || kind == signOff && !rated || doubted || audio.Tone || !isVoiced(audio.Samples) {
		return ""
	}
	return text
}

// join puts segments together. Whisper starts each word with a space, and whisper.cpp
// may end a segment inside a word, so a space is added only if the server trims them.
func join(segments []segment) string {
	separator := " "
	var texts []string
	for _, s := range segments {
		if strings.HasPrefix(s.Text, " ") {
			separator = ""
		}
		texts = append(texts, s.Text)
	}
	return strings.TrimSpace(strings.Join(texts, separator))
}

// plain returns the words of text in lower case, without punctuation.
func plain(text string) string {
	return strings.Join(strings.FieldsFunc(strings.ToLower(text), func(r rune) bool {
		return !unicode.In(r, unicode.Letter, unicode.Mark, unicode.Number)
	}), " ")
}
