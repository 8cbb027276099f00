package mrcp_test

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/mrcp"
)

func TestSpeechArrivesSampleForSample(t *testing.T) {
	eachTransport(t, mrcp.ServerOptions{}, func(t *testing.T, _ *mrcp.Server, url string) {
		ctx, s := testkit.Context(t), dial(t, url, mrcp.SpeechSynth)
		equal(t, "the rate", s.Rate(), 16000)
		call, err := s.Speak(ctx, mrcp.Speech{Text: `<speak>First.<mark name="here"/>Second.</speak>`, SSML: true})
		check(t, err)
		want := slices.Repeat(tone(100*time.Millisecond, 16000), 2)
		var got []int16
		for len(got) < len(want) {
			samples, err := s.ReadAudio(ctx)
			check(t, err)
			got = append(got, samples...)
		}
		equal(t, "the sound's being the engine's", slices.Equal(got, want), true)
		mark, err := call.Next(ctx)
		check(t, err)
		contains(t, mark.Header.Get("speech-marker"), "timestamp=", ";here")
		last, err := call.Next(ctx)
		check(t, err)
		equal(t, "the cause", last.Header.Get("Completion-Cause"), "000 normal")
		_, err = call.Next(ctx)
		equal(t, "the end of the events", err, io.EOF)
	})
}

func TestPlainTextStaysText(t *testing.T) {
	t.Parallel()
	e := engine{said: make(chan mrcp.Speech, 1)}
	server := serve(t, mrcp.ServerOptions{Synthesizer: e})
	for _, version := range []mrcp.Version{mrcp.V1, mrcp.V2} {
		ctx, s := testkit.Context(t), dial(t, server.URL(version), mrcp.SpeechSynth)
		speech := mrcp.Speech{Text: `<speak>a & é <break/>`, Voice: "slt", Language: "en-GB", Speed: 1.5}
		_, err := s.Speak(ctx, speech)
		check(t, err)
		equal(t, "what the engine got", <-e.said, speech)
		_, err = s.Speak(ctx, mrcp.Speech{Text: "a", Voice: "slt\r\nLogging-Tag: x"})
		contains(t, fmt.Sprint(err), "Voice-Name holds a control character")
	}
}

func TestUtterancesAreRecognizedOneAfterAnother(t *testing.T) {
	eachTransport(t, mrcp.ServerOptions{}, func(t *testing.T, _ *mrcp.Server, url string) {
		ctx, s := testkit.Context(t), dial(t, url, both...)
		recognition := mrcp.Recognition{CompleteTimeout: 100 * time.Millisecond, Header: mrcp.Header{"Confidence-Threshold": "0.7"}}
		for i := range 2 {
			call, err := s.Recognize(ctx, recognition)
			check(t, err)
			if i == 0 {
				short := utterance(s.Rate())[:s.Rate()*2/5]
				check(t, s.WriteAudio(slices.Repeat(short, 2)))
			}
			start, err := call.Next(ctx)
			check(t, err)
			equal(t, "the first event", start.Name, "START-OF-INPUT")
			want := mrcp.Result{Cause: mrcp.Success, Text: "one", Instance: "one", Confidence: 0.75, Grammar: "builtin:speech/transcribe"}
			equal(t, "the result", resultOf(t, call), want)
			testkit.Eventually(t, "all sound is sent", func() bool { return s.Queued() == 0 })
		}
		call, err := s.Do(ctx, mrcp.SpeechRecog, &mrcp.Message{Name: "GET-RESULT", Header: mrcp.Header{"Confidence-Threshold": "0.8"}})
		check(t, err)
		equal(t, "the stricter result", resultOf(t, call), mrcp.Result{Cause: mrcp.NoMatch})
	})
}

func TestEndAudioEndsAnUtterance(t *testing.T) {
	eachTransport(t, mrcp.ServerOptions{}, func(t *testing.T, _ *mrcp.Server, url string) {
		s := dial(t, url, mrcp.SpeechRecog)
		call, err := s.Recognize(testkit.Context(t), mrcp.Recognition{CompleteTimeout: time.Hour})
		check(t, err)
		check(t, s.WriteAudio(tone(110*time.Millisecond, s.Rate())))
		s.EndAudio()
		equal(t, "the text", resultOf(t, call).Text, "one")
	})
}

func TestKeysAreRecognizedAndBargeIn(t *testing.T) {
	eachTransport(t, mrcp.ServerOptions{}, func(t *testing.T, _ *mrcp.Server, url string) {
		ctx, s := testkit.Context(t), dial(t, url, both...)
		prompt, err := s.Speak(ctx, mrcp.Speech{Text: "hang", BargeIn: true})
		check(t, err)
		call, err := s.Recognize(ctx, mrcp.Recognition{Grammar: "builtin:dtmf/digits", Header: mrcp.Header{"DTMF-Term-Char": "#"}})
		check(t, err)
		check(t, s.WriteDTMF("77#"))
		want := mrcp.Result{Cause: mrcp.Success, Text: "7 7", Instance: "77", Confidence: 1, Grammar: "builtin:dtmf/digits", DTMF: true}
		equal(t, "the result", resultOf(t, call), want)
		end, err := prompt.Wait(ctx)
		check(t, err)
		equal(t, "the prompt's cause", end.Header.Get("Completion-Cause"), "001 barge-in")
	})
}

func TestNoInputIsNoError(t *testing.T) {
	eachTransport(t, mrcp.ServerOptions{}, func(t *testing.T, _ *mrcp.Server, url string) {
		call, err := dial(t, url, mrcp.SpeechRecog).Recognize(testkit.Context(t), mrcp.Recognition{NoInputTimeout: time.Millisecond})
		check(t, err)
		equal(t, "the result", resultOf(t, call), mrcp.Result{Cause: mrcp.NoInput})
	})
}

func TestStopEndsActiveAndPendingCalls(t *testing.T) {
	eachTransport(t, mrcp.ServerOptions{}, func(t *testing.T, _ *mrcp.Server, url string) {
		ctx, s := testkit.Context(t), dial(t, url, mrcp.SpeechSynth)
		var calls []*mrcp.Call
		for _, state := range []mrcp.State{mrcp.InProgress, mrcp.Pending} {
			call, err := s.Speak(ctx, mrcp.Speech{Text: "hang"})
			check(t, err)
			equal(t, "the state", call.Response().State, state)
			calls = append(calls, call)
		}
		check(t, s.Stop(ctx, mrcp.SpeechSynth))
		for _, call := range calls {
			_, err := call.Wait(ctx)
			equal(t, "the end", err, mrcp.ErrStopped)
		}
	})
}

func TestFailuresNameStatusAndCauseAndSpareTheSession(t *testing.T) {
	eachTransport(t, mrcp.ServerOptions{}, func(t *testing.T, _ *mrcp.Server, url string) {
		ctx, s := testkit.Context(t), dial(t, url, both...)
		_, err := s.Speak(ctx, mrcp.Speech{Text: "hej", Language: "sv"})
		contains(t, fmt.Sprint(err), "SPEAK failed: 407", "language-unsupported")
		equal(t, "its being unsupported", errors.Is(err, mrcp.ErrUnsupported), true)
		_, err = s.Speak(ctx, mrcp.Speech{Text: "hi", Voice: "nobody"})
		contains(t, fmt.Sprint(err), "409", "Voice-Name nobody")
		_, err = s.Recognize(ctx, mrcp.Recognition{Grammar: "<grammar", GrammarType: "application/srgs+xml"})
		contains(t, fmt.Sprint(err), "407", "grammar-compilation-failure")
		_, err = s.Speak(ctx, mrcp.Speech{Text: strings.Repeat("a", 1<<20)})
		contains(t, fmt.Sprint(err), "1 MiB")
		call, err := s.Speak(ctx, mrcp.Speech{Text: "fail"})
		check(t, err)
		_, err = call.Wait(ctx)
		failure, ok := errors.AsType[*mrcp.Error](err)
		equal(t, "the error's being the server's", ok, true)
		equal(t, "the cause", failure.Cause, "error")
		check(t, s.Err())
	})
}

func TestClosingTheServerEndsSessionsAndCalls(t *testing.T) {
	eachTransport(t, mrcp.ServerOptions{}, func(t *testing.T, server *mrcp.Server, url string) {
		ctx, s := testkit.Context(t), dial(t, url, mrcp.SpeechSynth)
		call, err := s.Speak(ctx, mrcp.Speech{Text: "hang"})
		check(t, err)
		server.Close()
		_, err = call.Wait(ctx)
		contains(t, fmt.Sprint(err), "server")
		<-s.Done()
		equal(t, "the error of a write", s.WriteAudio([]int16{0}), err)
	})
}

func TestAClosedSessionFreesItsPlace(t *testing.T) {
	eachTransport(t, mrcp.ServerOptions{MaxSessions: 1}, func(t *testing.T, _ *mrcp.Server, url string) {
		first := dial(t, url, both...)
		_, err := mrcp.Dial(testkit.Context(t), url, mrcp.ClientOptions{Resources: both})
		contains(t, fmt.Sprint(err), "503", "limit of 1 sessions")
		check(t, first.Close())
		equal(t, "the reason", first.Err(), mrcp.ErrClosed)
		dial(t, url, both...)
	})
}

func TestAResourceWithoutAnEngineIsRefused(t *testing.T) {
	eachTransport(t, mrcp.ServerOptions{Synthesizer: engine{}, MaxSessions: 1}, func(t *testing.T, _ *mrcp.Server, url string) {
		_, err := mrcp.Dial(testkit.Context(t), url, mrcp.ClientOptions{Resources: both})
		contains(t, fmt.Sprint(err), "speechrecog")
		dial(t, url, mrcp.SpeechSynth)
	})
}

func TestBadOptionsAreRefused(t *testing.T) {
	for want, options := range map[string]mrcp.ServerOptions{
		"needs a synthesizer": {},
		"turned off":          {Recognizer: engine{}, RTSP: -1, SIP: -1},
		"RTP ports":           {Recognizer: engine{}, RTPPorts: [2]int{5001, 5002}},
	} {
		_, err := mrcp.NewServer(options)
		contains(t, fmt.Sprint(err), want)
	}
	for _, url := range []string{"", "rtsp:", "sip:;transport=tcp", "127.0.0.1"} {
		_, err := mrcp.Dial(testkit.Context(t), url, mrcp.ClientOptions{Resources: both})
		contains(t, fmt.Sprint(err), "the address must be")
	}
	equal(t, "the URL of a version that is off", serve(t, mrcp.ServerOptions{SIP: -1}).URL(mrcp.V2), "")
}
