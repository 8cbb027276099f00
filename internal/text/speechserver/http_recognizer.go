package speechserver

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"mime/multipart"
	"net/http"
	"net/textproto"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/text/language"

	"github.com/wmbridge/wmbridge/internal/format/wav"
	"github.com/wmbridge/wmbridge/internal/text/speechserver/whisper"
	"github.com/wmbridge/wmbridge/mrcp"
)

const (
	// recognitionRetryWindow is how long an utterance is retried while the
	// server is busy. A later caption would mislead.
	recognitionRetryWindow = 10 * time.Second
	// A dialect that the server rejected is tried again after dialectTTL, since
	// the rejection may have had another cause.
	dialectTTL = 10 * time.Minute
	// Once the server has found no words in a tone, tones are not sent for
	// toneSkipTime.
	toneSkipTime = time.Minute
	// maxPrompt is about what fits in the 224 tokens that Whisper reads of a prompt.
	maxPrompt = 600
)

type formField struct{ name, value string }

// A dialect is a set of optional fields that a server may or may not take.
type dialect struct {
	// format is verbose_json for no_speech_prob, which OpenAI's gpt-4o models refuse.
	format string
	// extensions says whether to send nonSpeechFields, which a strict server refuses.
	extensions bool
}

// dialects are tried in turn, until a server takes one.
var dialects = []dialect{{"verbose_json", true}, {"verbose_json", false}, {"json", true}, {"json", false}}

// nonSpeechFields are the servers' own ways to leave out what is not speech.
var nonSpeechFields = []formField{
	{"suppress_nst", "true"}, // whisper.cpp
	// Without this, verbose_json makes whisper.cpp run the model again, to
	// detect the language.
	{"no_language_probabilities", "true"},
	{"vad_filter", "true"}, // faster-whisper
}

var errNoTranscription = errors.New("no transcription")

// httpRecognizer uses a route like /v1/audio/transcriptions.
type httpRecognizer struct {
	*endpoint
	model string

	mu           sync.Mutex
	dialect      int // the index of the first dialect that was not rejected
	dialectUntil time.Time
	noTonesUntil time.Time
}

func (h *httpRecognizer) Recognize(ctx context.Context, u mrcp.Utterance) (mrcp.Result, error) {
	return h.RecognizeGrammar(ctx, u, mrcp.Grammar{})
}

// RecognizeGrammar sends the grammar's words as the prompt, which biases Whisper
// towards them.
func (h *httpRecognizer) RecognizeGrammar(ctx context.Context, u mrcp.Utterance, g mrcp.Grammar) (mrcp.Result, error) {
	audio := whisper.NewAudio(u.Samples, u.Rate)
	if audio.Tone && h.skipsTones() {
		return mrcp.Result{}, nil
	}
	fields := []formField{{"model", h.model}, {"language", whisperLanguage(u.Language)}}
	if prompt := strings.Join(g.Words, ", "); len(prompt) <= maxPrompt {
		fields = append(fields, formField{"prompt", prompt})
	}
	transcription, err := h.negotiate(ctx, fields, wav.Append(nil, audio.Samples, whisper.Rate))
	if err != nil {
		return mrcp.Result{}, err
	}
	text := oneLine(transcription.Speech(audio, g.Words))
	if audio.Tone && text == "" {
		h.mu.Lock()
		defer h.mu.Unlock()
		h.noTonesUntil = time.Now().Add(toneSkipTime)
	}
	return mrcp.Result{Text: text}, nil
}

func (h *httpRecognizer) skipsTones() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return time.Now().Before(h.noTonesUntil)
}

// negotiate transcribes a WAV file, using the first dialect that the server
// accepts.
func (h *httpRecognizer) negotiate(ctx context.Context, fields []formField, file []byte) (whisper.Transcription, error) {
	retryUntil := time.Now().Add(recognitionRetryWindow)
	for i := h.firstDialect(); ; i++ {
		all := append(slices.Clone(fields), formField{"response_format", dialects[i].format})
		if dialects[i].extensions {
			all = append(all, nonSpeechFields...)
		}
		transcription, err := h.transcribe(ctx, all, file, retryUntil)
		if i == len(dialects)-1 || !mayBlameDialect(err) {
			return transcription, err
		}
		h.log.Debug("the recognizer has refused a request; trying with fewer options", "error", err)
		h.mu.Lock()
		h.dialect, h.dialectUntil = i+1, time.Now().Add(dialectTTL)
		h.mu.Unlock()
	}
}

func (h *httpRecognizer) firstDialect() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	if time.Now().Before(h.dialectUntil) {
		return h.dialect
	}
	return 0
}

// mayBlameDialect reports whether err is one of the ways in which servers refuse a
// field or a format.
func mayBlameDialect(err error) bool {
	if refusal, ok := errors.AsType[*statusError](err); ok {
		return !refusal.busy() && slices.Contains([]int{
			http.StatusBadRequest, http.StatusNotAcceptable, http.StatusUnsupportedMediaType, http.StatusUnprocessableEntity,
			http.StatusInternalServerError, http.StatusNotImplemented,
		}, refusal.code)
	}
	return errors.Is(err, errNoTranscription)
}

func (h *httpRecognizer) transcribe(ctx context.Context, fields []formField, file []byte, retryUntil time.Time) (t whisper.Transcription, err error) {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	if err := writeForm(form, fields, file); err != nil {
		return t, err
	}
	answer, err := h.post(ctx, request{form.FormDataContentType(), body.Bytes(), maxTextSize, retryUntil})
	if err != nil {
		return t, err
	}
	if json.Unmarshal(answer, &t) != nil || t.Text == nil {
		return t, fmt.Errorf("%s sent %w: %s", h.url.Host, errNoTranscription, h.quote(errorMessage(answer)))
	}
	return t, nil
}

// writeForm writes the fields that are not empty and the file, and closes the
// form.
func writeForm(form *multipart.Writer, fields []formField, file []byte) error {
	for _, f := range fields {
		if f.value == "" {
			continue
		}
		if err := form.WriteField(f.name, f.value); err != nil {
			return err
		}
	}
	part, err := form.CreatePart(textproto.MIMEHeader{
		"Content-Disposition": {multipart.FileContentDisposition("file", "speech.wav")},
		"Content-Type":        {"audio/wav"},
	})
	if err != nil {
		return err
	}
	if _, err := part.Write(file); err != nil {
		return err
	}
	return form.Close()
}

// whisperCodes holds the languages that Whisper knows by another code than BCP 47's.
var whisperCodes = map[string]string{"nb": "no", "fil": "tl", "jv": "jw", "cmn": "zh"}

// whisperLanguage returns Whisper's code for a language tag, or "" to have it detected.
func whisperLanguage(tag string) string {
	code := baseLanguage(tag)
	// This turns "iw" into "he", and "deu" into "de".
	if parsed, err := language.Deprecated.Parse(code); err == nil {
		code = baseLanguage(parsed.String())
	}
	if code == "und" || code == "mul" {
		return ""
	}
	return cmp.Or(whisperCodes[code], code)
}
