package speechserver

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/mrcp"
)

// synthesisRetryWindow is how long a sentence is retried while the server is
// busy. It is shorter than an announcement's timeout for audio, so that the
// announcement reports the real cause.
const synthesisRetryWindow = 25 * time.Second

// httpSynthesizer uses a route like /v1/audio/speech. That route has no language
// field: the server infers it from the text and the voice.
type httpSynthesizer struct {
	*endpoint
	model, voice string
}

type speechRequest struct {
	Model  string  `json:"model,omitempty"`
	Input  string  `json:"input"`
	Voice  string  `json:"voice"`
	Format string  `json:"response_format"`
	Speed  float64 `json:"speed,omitempty"`
}

func (h httpSynthesizer) Synthesize(ctx context.Context, s mrcp.Speech) (mrcp.Audio, error) {
	if err := checkSpeed(s.Speed, 0.25, 4); err != nil {
		return mrcp.Audio{}, err
	}
	text := oneLine(s.Text)
	if text == "" {
		return silence, nil
	}
	voice := cmp.Or(s.Voice, h.voice, "alloy")
	body, err := json.Marshal(speechRequest{h.model, text, voice, "wav", s.Speed})
	if err != nil {
		return mrcp.Audio{}, err
	}
	answer, err := h.post(ctx, request{"application/json", body, maxAudioSize, time.Now().Add(synthesisRetryWindow)})
	if err != nil {
		return mrcp.Audio{}, err
	}
	if json.Valid(answer) {
		return mrcp.Audio{}, fmt.Errorf("%s sent no sound: %s", h.url.Host, h.quote(errorMessage(answer)))
	}
	sound, err := readAudio(h.url.Host, answer)
	if err != nil {
		return mrcp.Audio{}, errors.New(h.quote(err.Error()))
	}
	// A voice that does not know a script may skip it and report success.
	if script := foreignScript(text); script != "" && pcm.Level(sound.Samples) < silentLevel {
		return mrcp.Audio{}, fmt.Errorf("%s sent silence for %s text: the voice %q may not speak that language", h.url.Host, script, voice)
	}
	return sound, nil
}
