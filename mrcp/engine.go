package mrcp

import (
	"context"
	"errors"
)

// ErrUnsupported is what an engine returns, wrapped or not, for a language, a voice
// or a speed that it lacks. On the client it matches a [*Error] that says so.
var ErrUnsupported = errors.New("not supported")

// Audio is one channel of sound.
type Audio struct {
	Samples []int16
	Rate    int // samples a second
}

// Utterance is speech from one pause to the next, with about 300 ms before it.
type Utterance struct {
	Audio
	Language string // empty if the client named none
}

// Synthesizer is an engine that speaks. It is given plain text, a sentence at a
// time, and may answer at any rate. It is called from many goroutines, and must
// return soon after ctx ends. It may also be a [LanguageChecker] or a [VoiceChecker].
type Synthesizer interface {
	Synthesize(ctx context.Context, speech Speech) (Audio, error)
}

// Recognizer is an engine that transcribes. Empty text means no match. It is called
// from many goroutines, and must return soon after ctx ends. It may also be a
// [LanguageChecker] or a [GrammarRecognizer].
type Recognizer interface {
	Recognize(ctx context.Context, utterance Utterance) (Result, error)
}

// GrammarRecognizer lets a request's grammars guide a [Recognizer]. RecognizeGrammar
// is called instead of Recognize, unless the request is for dictation or its grammars
// are too large. The server still compares the text with the grammars, so an engine
// that hears something else should return that.
type GrammarRecognizer interface {
	RecognizeGrammar(ctx context.Context, utterance Utterance, grammar Grammar) (Result, error)
}

// Grammar is the phrases that a request listens for.
type Grammar struct {
	// JSGF is a grammar in the JSpeech Grammar Format, whose only rule is <phrase>.
	JSGF string
	// Words is its vocabulary: sorted, in lower case, and with numbers spelled out.
	Words []string
}

// LanguageChecker lets the server refuse a request before it starts. An engine
// without it is given every language. The tag is never empty.
type LanguageChecker interface {
	CheckLanguage(tag string) error
}

// VoiceChecker lets the server refuse a request before it starts. An engine without
// it is given every voice. The name is never empty.
type VoiceChecker interface {
	CheckVoice(name string) error
}
