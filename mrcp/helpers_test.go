package mrcp_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/mrcp"
)

func TestMain(m *testing.M) {
	testkit.RaiseParallelism()
	goleak.VerifyTestMain(m)
}

func tone(d time.Duration, rate int) []int16 {
	samples := make([]int16, pcm.Count(d, rate))
	for i := range samples {
		samples[i] = int16(8000 * math.Sin(2*math.Pi*440*float64(i)/float64(rate)))
	}
	return samples
}

// utterance is a tone, and a pause long enough for the server's default.
func utterance(rate int) []int16 {
	return append(tone(200*time.Millisecond, rate), make([]int16, pcm.Count(700*time.Millisecond, rate))...)
}

// engine says each sentence as 100 ms of tone, and hears "one" in anything.
type engine struct{ said chan mrcp.Speech }

func (e engine) Synthesize(ctx context.Context, speech mrcp.Speech) (mrcp.Audio, error) {
	select {
	case e.said <- speech:
	default:
	}
	switch speech.Text {
	case "fail":
		return mrcp.Audio{}, errors.New("out of breath")
	case "hang":
		<-ctx.Done()
		return mrcp.Audio{}, ctx.Err()
	}
	return mrcp.Audio{Samples: tone(100*time.Millisecond, 16000), Rate: 16000}, nil
}

func (engine) Recognize(context.Context, mrcp.Utterance) (mrcp.Result, error) {
	return mrcp.Result{Text: "one", Confidence: 0.75}, nil
}

func (engine) CheckLanguage(tag string) error {
	if !strings.HasPrefix(tag, "en") {
		return fmt.Errorf("%s: %w", tag, mrcp.ErrUnsupported)
	}
	return nil
}

func (engine) CheckVoice(name string) error {
	if name != "slt" {
		return mrcp.ErrUnsupported
	}
	return nil
}

// serve starts a server, with the test engine unless options have one.
func serve(t *testing.T, options mrcp.ServerOptions) *mrcp.Server {
	t.Helper()
	if options.Synthesizer == nil && options.Recognizer == nil {
		options.Synthesizer, options.Recognizer = engine{}, engine{}
	}
	options.Logger = testkit.NewLog(t).Logger()
	server, err := mrcp.NewServer(options)
	check(t, err)
	t.Cleanup(server.Close)
	return server
}

var both = []mrcp.Resource{mrcp.SpeechSynth, mrcp.SpeechRecog}

func dial(t *testing.T, url string, resources ...mrcp.Resource) *mrcp.Session {
	t.Helper()
	s, err := mrcp.Dial(testkit.Context(t), url, mrcp.ClientOptions{Resources: resources})
	check(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

// eachTransport runs a test against a server of its own, over each way to reach it.
func eachTransport(t *testing.T, options mrcp.ServerOptions, test func(t *testing.T, server *mrcp.Server, url string)) {
	t.Parallel()
	for _, name := range []string{"v1", "v2 udp", "v2 tcp"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := serve(t, options)
			urls := map[string]string{"v1": server.URL(mrcp.V1), "v2 udp": server.URL(mrcp.V2), "v2 tcp": server.URL(mrcp.V2) + ";transport=tcp"}
			test(t, server, urls[name])
		})
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %+v, want %+v", what, got, want)
	}
}

func contains(t *testing.T, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(text, want) {
			t.Fatalf("%q is not in:\n%s", want, text)
		}
	}
}

func resultOf(t *testing.T, call *mrcp.Call) mrcp.Result {
	t.Helper()
	event, err := call.Wait(testkit.Context(t))
	check(t, err)
	result, err := mrcp.ParseResult(event)
	check(t, err)
	return result
}
