package mrcp

import (
	"context"
	"errors"
)

// ErrUnsupported is what an engine returns, wrapped or not, for a language,
// voice or speed that it does not support. On the client, errors.Is matches it
// to an [*Error] with that meaning.
var ErrUnsupported = errors.New("not supported")

// Audio is mono 16-bit PCM.
type Audio struct {
	Samples []int16
	Rate    int // samples per second
}

// Utterance is speech from one pause to the next, with about 300 ms of the audio
// before it.
type Utterance struct {
	Audio
	Language string // empty if the client named none
}

// Synthesizer is a text-to-speech engine. It is given plain text, one sentence
// at a time, and may return audio at any sample rate. It is called concurrently,
// and must return soon after ctx ends. It may also implement [LanguageChecker]
// or [VoiceChecker].
type Synthesizer interface {
	Synthesize(ctx context.Context, speech Speech) (Audio, error)
}

// Recognizer is a speech-to-text engine. A result with empty text means no
// match. It is called concurrently, and must return soon after ctx ends. It may
// also implement [LanguageChecker] or [GrammarRecognizer].
type Recognizer interface {
	Recognize(ctx context.Context, utterance Utterance) (Result, error)
}

// GrammarRecognizer lets a request's grammars guide a [Recognizer].
// RecognizeGrammar is called instead of Recognize, unless the request is for
// dictation or its grammars are too large. The server still matches the text
// against the grammars, so an engine that recognizes other words should return
// those.
type GrammarRecognizer interface {
	RecognizeGrammar(ctx context.Context, utterance Utterance, grammar Grammar) (Result, error)
}

// Grammar describes the phrases that a request accepts.
type Grammar struct {
	// JSGF is a grammar in the JSpeech Grammar Format, whose only rule is <phrase>.
	JSGF string
	// Words is its vocabulary: sorted, in lower case, and with numbers spelled out.
	Words []string
}

// LanguageChecker lets the server refuse a request for an unsupported language
// before it starts. An engine that does not implement it is given every
// language. The tag is never empty.
type LanguageChecker interface {
	CheckLanguage(tag string) error
}

// VoiceChecker lets the server refuse a request for an unknown voice before it
// starts. An engine that does not implement it is given every voice. The name is
// never empty.
type VoiceChecker interface {
	CheckVoice(name string) error
}
