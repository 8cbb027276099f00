package mrcp

import (
	"context"
	"errors"
	"fmt"

	"github.com/wmbridge/wmbridge/mrcp/internal/grammar"
	"github.com/wmbridge/wmbridge/mrcp/internal/resource"
	"github.com/wmbridge/wmbridge/mrcp/internal/ssml"
)

// synthesisEngine adapts a Synthesizer to package resource. It returns nil for
// nil.
func synthesisEngine(engine Synthesizer) *resource.SynthesisEngine {
	if engine == nil {
		return nil
	}
	v := &resource.SynthesisEngine{}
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

// recognitionEngine adapts a Recognizer to package resource. It returns nil for
// nil.
func recognitionEngine(engine Recognizer) *resource.RecognitionEngine {
	if engine == nil {
		return nil
	}
	e := &resource.RecognitionEngine{}
	if c, ok := engine.(LanguageChecker); ok {
		e.CheckLanguage = c.CheckLanguage
	}
	e.Recognize = func(ctx context.Context, samples []int16, rate int, language string) (string, float64, error) {
		result, err := engine.Recognize(ctx, Utterance{Audio{samples, rate}, language})
		return result.Text, result.Confidence, blameLanguage(err, language)
	}
	if guided, ok := engine.(GrammarRecognizer); ok {
		e.RecognizeGuided = func(ctx context.Context, samples []int16, rate int, language string, guide grammar.Guide) (string, float64, error) {
			result, err := guided.RecognizeGrammar(ctx, Utterance{Audio{samples, rate}, language}, Grammar(guide))
			return result.Text, result.Confidence, blameLanguage(err, language)
		}
	}
	return e
}

// blameLanguage attributes an ErrUnsupported to the language. Use it only if the
// request had nothing else that the engine might not support.
func blameLanguage(err error, language string) error {
	if language != "" && errors.Is(err, ErrUnsupported) {
		return fmt.Errorf("%w %s: %w", resource.ErrLanguage, language, err)
	}
	return err
}
