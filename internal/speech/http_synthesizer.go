package speech

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"

	"github.com/wmbridge/wmbridge/mrcp"
)

// httpSynthesizer uses a route like /v1/audio/speech. That takes no language:
// the server goes by the text and the voice.
type httpSynthesizer struct {
	endpoint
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
	body, err := json.Marshal(speechRequest{h.model, text, cmp.Or(s.Voice, h.voice, "alloy"), "wav", s.Speed})
	if err != nil {
		return mrcp.Audio{}, err
	}
	answer, err := h.post(ctx, "application/json", body, maxSoundSize)
	if err != nil {
		return mrcp.Audio{}, err
	}
	if json.Valid(answer) {
		return mrcp.Audio{}, fmt.Errorf("%s sent no sound: %s", h.url.Host, h.quote(complaint(answer)))
	}
	return readSound(h.url.Host, answer)
}
