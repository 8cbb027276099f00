package e2e

import (
	"context"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/speechtest"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/text/speechserver"
	"github.com/wmbridge/wmbridge/mrcp"
)

var speechURLs = regexp.MustCompile(`v1="?(rtsp:[^"\s]+)"? v2="?(sip:[^"\s]+)"?\n`)

func TestSpeechServerRecognisesWhatItSpeaksOverBothVersions(t *testing.T) {
	parallel(t)
	testkit.Tool(t, "flite")
	if err := speechserver.Lacks(config.Default().Speech, mrcp.SpeechRecog); err != nil {
		testkit.Missing(t, err.Error())
	}
	file := testkit.WriteFile(t, "speech.yaml", []byte("speech: {rtsp: 0, sip: 0, control: 0}"))
	p, temporary := newProcess(t, binary, "speech", "-c", file), t.TempDir()
	p.Env = append(os.Environ(), "TMPDIR="+temporary)
	p.start(t)
	testkit.Eventually(t, "the server listens", func() bool { return speechURLs.MatchString(p.log.String()) || !p.running() })
	urls := speechURLs.FindStringSubmatch(p.log.String())
	if urls == nil {
		t.Fatal("the server did not start")
	}
	const text = "The meeting will start in five minutes."
	for _, url := range urls[1:] {
		if got, err := speakThenRecognise(testkit.Context(t), url, text); err != nil || speechtest.WordErrorRate(got, text) > 0.15 {
			t.Errorf("%s: heard %q, and %v", url, got, err)
		}
	}
	if err := p.interrupt(t); err != nil {
		t.Errorf("the server did not shut down cleanly: %v", err)
	}
	if left, err := os.ReadDir(temporary); err != nil || len(left) > 0 {
		t.Errorf("temporary files are left: %v, %v", left, err)
	}
}

func speakThenRecognise(ctx context.Context, url, text string) (string, error) {
	session, err := mrcp.Dial(ctx, url, mrcp.ClientOptions{Resources: []mrcp.Resource{mrcp.SpeechSynth, mrcp.SpeechRecog}})
	if err != nil {
		return "", err
	}
	defer session.Close()
	call, err := session.Speak(ctx, mrcp.Speech{Text: text})
	if err != nil {
		return "", err
	}
	if _, err := call.Wait(ctx); err != nil {
		return "", err
	}
	sound, err := session.ReadAudio(ctx)
	if err != nil {
		return "", err
	}
	if call, err = session.Recognize(ctx, mrcp.Recognition{Language: "en-US"}); err != nil {
		return "", err
	}
	if err := session.WriteAudio(append(sound, make([]int16, 2*session.Rate())...)); err != nil {
		return "", err
	}
	event, err := call.Wait(ctx)
	if err != nil {
		return "", err
	}
	result, err := mrcp.ParseResult(event)
	return result.Text, err
}

func TestSpeechServerSaysWhyItCannotStart(t *testing.T) {
	for args, want := range map[string]string{
		"speech":          `(?s)speech.recognizer.url.*apt install flite`,
		"speech --rtsp 0": `unknown flag: --rtsp`,
	} {
		p := newProcess(t, binary, strings.Fields(args)...)
		p.Env = append(os.Environ(), "PATH="+t.TempDir())
		if err := p.start(t).wait(t); err == nil || !regexp.MustCompile(want).MatchString(p.log.String()) {
			t.Errorf("%s ended with %v, without %q", args, err, want)
		}
	}
}
