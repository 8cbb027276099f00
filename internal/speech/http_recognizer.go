package speech

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"mime/multipart"
	"net/textproto"
	"regexp"

	"github.com/wmbridge/wmbridge/internal/pcm"
	"github.com/wmbridge/wmbridge/internal/speech/wav"
	"github.com/wmbridge/wmbridge/mrcp"
)

// whisperRate is the only rate that whisper.cpp takes unless it has FFmpeg.
const whisperRate = 16000

// whisperMarks are what Whisper writes for sound that is not speech, such as [BLANK_AUDIO].
var whisperMarks = regexp.MustCompile(`\[[A-Z_ ]+\]`)

// httpRecognizer uses a route like /v1/audio/transcriptions.
type httpRecognizer struct {
	endpoint
	model string
}

func (h httpRecognizer) Recognize(ctx context.Context, u mrcp.Utterance) (mrcp.Result, error) {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	if err := h.fill(form, u); err != nil {
		return mrcp.Result{}, err
	}
	answer, err := h.post(ctx, form.FormDataContentType(), body.Bytes(), maxTextSize)
	if err != nil {
		return mrcp.Result{}, err
	}
	var result struct{ Text *string }
	if json.Unmarshal(answer, &result) != nil || result.Text == nil {
		return mrcp.Result{}, fmt.Errorf("%s sent no transcription: %s", h.url.Host, h.quote(complaint(answer)))
	}
	return mrcp.Result{Text: oneLine(whisperMarks.ReplaceAllString(*result.Text, ""))}, nil
}

func (h httpRecognizer) fill(form *multipart.Writer, u mrcp.Utterance) error {
	for _, field := range [][2]string{{"model", h.model}, {"language", baseLanguage(u.Language)}, {"response_format", "json"}} {
		if field[1] == "" {
			continue
		}
		if err := form.WriteField(field[0], field[1]); err != nil {
			return err
		}
	}
	file, err := form.CreatePart(textproto.MIMEHeader{
		"Content-Disposition": {multipart.FileContentDisposition("file", "speech.wav")},
		"Content-Type":        {"audio/wav"},
	})
	if err != nil {
		return err
	}
	if _, err := file.Write(wav.Append(nil, pcm.Resample(u.Samples, u.Rate, whisperRate), whisperRate)); err != nil {
		return err
	}
	return form.Close()
}
