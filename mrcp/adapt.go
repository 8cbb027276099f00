package mrcp

import (
	"context"
	"errors"
	"fmt"

	"github.com/wmbridge/wmbridge/mrcp/internal/grammar"
	"github.com/wmbridge/wmbridge/mrcp/internal/resource"
	"github.com/wmbridge/wmbridge/mrcp/internal/ssml"
)

// voiceOf returns nil for no engine.
func voiceOf(engine Synthesizer) *resource.Voice {
	if engine == nil {
		return nil
	}
	v := &resource.Voice{}
	if c, ok := engine.(LanguageChecker); ok {
		v.CheckLanguage = c.CheckLanguage
	}
	if c, ok := engine.(VoiceChecker); ok {
		v.CheckVoice = c.CheckVoice
	}
	v.Speak = func(ctx context.Context, text string, style ssml.Style) ([]int16, int, error) {
		speech := Speech{Text: text, Voice: style.Voice, Language: style.Language}
		if style.Speed != 1 {
			speech.Speed = style.Speed
		}
		audio, err := engine.Synthesize(ctx, speech)
		if v.CheckLanguage == nil && speech.Voice == "" && speech.Speed == 0 {
			err = blameLanguage(err, speech.Language)
		}
		return audio.Samples, audio.Rate, err
	}
	return v
}

// earOf returns nil for no engine.
func earOf(engine Recognizer) *resource.Ear {
	if engine == nil {
		return nil
	}
	e := &resource.Ear{}
	if c, ok := engine.(LanguageChecker); ok {
		e.CheckLanguage = c.CheckLanguage
	}
	e.Hear = func(ctx context.Context, samples []int16, rate int, language string) (string, float64, error) {
		result, err := engine.Recognize(ctx, Utterance{Audio{samples, rate}, language})
		return result.Text, result.Confidence, blameLanguage(err, language)
	}
	if guided, ok := engine.(GrammarRecognizer); ok {
		e.HearGuided = func(ctx context.Context, samples []int16, rate int, language string, guide grammar.Guide) (string, float64, error) {
			result, err := guided.RecognizeGrammar(ctx, Utterance{Audio{samples, rate}, language}, Grammar(guide))
			return result.Text, result.Confidence, blameLanguage(err, language)
		}
	}
	return e
}

// blameLanguage is for when nothing else was asked that an engine could lack.
func blameLanguage(err error, language string) error {
	if language != "" && errors.Is(err, ErrUnsupported) {
		return fmt.Errorf("%w %s: %w", resource.ErrLanguage, language, err)
	}
	return err
}
