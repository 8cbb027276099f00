package speechserver

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/mrcp"
)

func TestMain(m *testing.M) {
	testkit.RaiseParallelism()
	goleak.VerifyTestMain(m)
}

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
	s.baseTimeout = time.Minute // for a busy machine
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

// beep is 200 ms of 1 kHz.
func beep() mrcp.Audio {
	sound := mrcp.Audio{Samples: make([]int16, 3200), Rate: 16000}
	for i := range sound.Samples {
		sound.Samples[i] = int16(8000 * math.Sin(2*math.Pi*float64(i)/16))
	}
	return sound
}

// eachVersion runs a test on a session of each version of MRCP, with a server of c's engines.
func eachVersion(t *testing.T, c config.Speech, test func(*testing.T, *mrcp.Session)) {
	c.RTSP, c.SIP, c.Control, c.RTPPorts = 0, 0, 0, config.PortRange{}
	server, err := Start(c, testkit.NewLog(t).Logger())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	for _, version := range []mrcp.Version{mrcp.V1, mrcp.V2} {
		t.Run(fmt.Sprint("v", version), func(t *testing.T) {
			t.Parallel()
			s, err := mrcp.Dial(testkit.Context(t), server.VersionURL(version), mrcp.ClientOptions{Resources: []mrcp.Resource{mrcp.SpeechSynth, mrcp.SpeechRecog}})
			if err != nil {
				t.Fatal(err)
			}
			defer s.Close()
			test(t, s)
		})
	}
}

func recognizeOver(t *testing.T, s *mrcp.Session, request mrcp.Recognition, sound mrcp.Audio) (mrcp.Result, error) {
	call, err := s.Recognize(testkit.Context(t), request)
	if err != nil {
		return mrcp.Result{}, err
	}
	pause := make([]int16, s.Rate()/5)
	if err := s.WriteAudio(slices.Concat(pause, pcm.Resample(sound.Samples, sound.Rate, s.Rate()), pause)); err != nil {
		return mrcp.Result{}, err
	}
	s.EndAudio()
	event, err := call.Wait(testkit.Context(t))
	if err != nil {
		return mrcp.Result{}, err
	}
	return mrcp.ParseResult(event)
}
