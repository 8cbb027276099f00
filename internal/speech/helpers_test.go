package speech

import (
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/testkit"
	"github.com/wmbridge/wmbridge/mrcp"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// only returns settings with the engines that are not given turned off.
func only(r config.Recognizer, s config.Synthesizer) config.Speech {
	c := config.Default().Speech
	c.Recognizer, c.Synthesizer = r, s
	if r.Engine == "" {
		c.Recognizer.Engine = config.SpeechOff
	}
	if s.Engine == "" {
		c.Synthesizer.Engine = config.SpeechOff
	}
	return c
}

func open(t testing.TB, c config.Speech, r mrcp.Resource) *engines {
	t.Helper()
	if err := Lacks(c, r); err != nil {
		testkit.Missing(t, err.Error())
	}
	e := openEngines(c, testkit.NewLog(t).Logger())
	t.Cleanup(e.close)
	if err := e.lacks[r]; err != nil {
		t.Fatal(err)
	}
	return e
}

func recognizerOf(t testing.TB, c config.Recognizer) mrcp.Recognizer {
	t.Helper()
	return open(t, only(c, config.Synthesizer{}), mrcp.SpeechRecog).recognizer
}

func synthesizerOf(t testing.TB, c config.Synthesizer) mrcp.Synthesizer {
	t.Helper()
	return open(t, only(config.Recognizer{}, c), mrcp.SpeechSynth).synthesizer
}

func realSphinx(t testing.TB) *sphinx {
	t.Helper()
	s := recognizerOf(t, config.Recognizer{Engine: config.SpeechPocketSphinx}).(*sphinx)
	s.patience = time.Minute // for a busy machine
	return s
}

func hear(t testing.TB, r mrcp.Recognizer, sound mrcp.Audio) string {
	t.Helper()
	result, err := r.Recognize(testkit.Context(t), mrcp.Utterance{Audio: sound, Language: "en-US"})
	if err != nil {
		t.Fatal(err)
	}
	return result.Text
}

func say(t testing.TB, s mrcp.Synthesizer, speech mrcp.Speech) mrcp.Audio {
	t.Helper()
	sound, err := s.Synthesize(testkit.Context(t), speech)
	if err != nil {
		t.Fatal(err)
	}
	return sound
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got %v, want an error with %q", err, part)
		}
	}
}
