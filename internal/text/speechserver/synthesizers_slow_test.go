//go:build slow

package speechserver

import (
	"testing"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/speechtest"
	"github.com/wmbridge/wmbridge/mrcp"
)

func TestFliteIsRecognisedAsItsWords(t *testing.T) {
	sound := say(t, synthesizerOf(t, config.Synthesizer{Engine: config.SpeechFlite}), mrcp.Speech{Text: "The méeting will start in five minutes."})
	if got := hear(t, realSphinx(t), sound); speechtest.WordErrorRate(got, sentence) > 0 {
		t.Errorf("heard %q", got)
	}
}
