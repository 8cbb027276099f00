package speechserver

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/wav"
	"github.com/wmbridge/wmbridge/mrcp"
)

const token = "hunter2"

var second = mrcp.Audio{Samples: make([]int16, 8000), Rate: 8000}

func mock(t *testing.T, h http.HandlerFunc) string {
	s := httptest.NewServer(h)
	t.Cleanup(s.Close)
	return s.URL
}

func remoteRecognizer(t *testing.T, url string) mrcp.Recognizer {
	return recognizerOf(t, config.Recognizer{Engine: config.SpeechAuto, URL: url, Model: "small", Token: token})
}

func remoteSynthesizer(t *testing.T, url string) mrcp.Synthesizer {
	return synthesizerOf(t, config.Synthesizer{Engine: config.SpeechAuto, URL: url, Model: "small", Voice: "nova", Token: token})
}

func TestHTTPRecognizerSendsTheOpenAIForm(t *testing.T) {
	url := mock(t, func(w http.ResponseWriter, r *http.Request) {
		file, _, err := r.FormFile("file")
		if err != nil {
			t.Error(err)
			return
		}
		content, _ := io.ReadAll(file)
		samples, rate, err := wav.Read(content)
		got := fmt.Sprintln(r.URL, r.Header.Get("Authorization"), r.FormValue("model"), r.FormValue("language"), len(samples), rate, err)
		if want := "/inference Bearer hunter2 small en 16000 16000 <nil>\n"; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
		fmt.Fprint(w, `{"text": " Hello,\n world. [BLANK_AUDIO]\n"}`)
	})
	if got := hear(t, remoteRecognizer(t, url+"/inference"), second); got != "Hello, world." {
		t.Errorf("heard %q", got)
	}
}

func TestHTTPSynthesizerAsksForWAV(t *testing.T) {
	samples := []int16{1, -2, 3}
	url := mock(t, func(w http.ResponseWriter, r *http.Request) {
		var got map[string]json.RawMessage
		if err := json.NewDecoder(r.Body).Decode(&got); err != nil {
			t.Error(err)
		}
		if want := `map[input:"Say \"a\"" model:"small" response_format:"wav" speed:1.5 voice:"nova"]`; fmt.Sprintf("%s", got) != want {
			t.Errorf("got %s, want %s", got, want)
		}
		_, _ = w.Write(wav.Append(nil, samples, 24000))
	})
	if got := say(t, remoteSynthesizer(t, url), mrcp.Speech{Text: `Say "a"`, Speed: 1.5}); got.Rate != 24000 || !slices.Equal(got.Samples, samples) {
		t.Errorf("got %+v", got)
	}
}

func TestHTTPErrorsQuoteTheServerButNoSecret(t *testing.T) {
	for _, tc := range []struct {
		status     int
		body, want string
	}{
		{401, `{"error": {"message": "Wrong key hunter2"}}`, "401 Unauthorized: Wrong key (hidden)"},
		{200, `{"error": "no model for hunter2"}`, "no model for (hidden)"},
		{404, `{"detail": "No such route"}`, "Found: No such route"},
		{502, "<h1>Bad\r\ngateway</h1> /?key=hunter3" + strings.Repeat("x", 1e4), "<h1>Bad gateway"},
		{200, strings.Repeat("x", maxAudioSize+1), "over the limit"},
	} {
		url := mock(t, func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(tc.status)
			fmt.Fprint(w, tc.body)
		}) + "/?key=hunter3"
		_, hearing := remoteRecognizer(t, url).Recognize(t.Context(), mrcp.Utterance{Audio: second})
		_, saying := remoteSynthesizer(t, url).Synthesize(t.Context(), mrcp.Speech{Text: "a"})
		for _, err := range []error{hearing, saying} {
			wantError(t, err, "127.0.0.1", tc.want)
			if text := fmt.Sprint(err); strings.Contains(text, "hunter") || len(text) > 400 {
				t.Errorf("too much shows in %q", text)
			}
		}
	}
}

func TestTheTokenFollowsARedirectOnlyWithinItsOrigin(t *testing.T) {
	echo := func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `{"text": "got %s%s"}`, r.Header.Get("Authorization"), r.Referer())
	}
	other := mock(t, echo)
	url := mock(t, func(w http.ResponseWriter, r *http.Request) {
		if to, ok := map[string]string{"/near": "/echo", "/far": other, "/loop": "/loop"}[r.URL.Path]; ok {
			http.Redirect(w, r, to, http.StatusTemporaryRedirect)
			return
		}
		echo(w, r)
	})
	for path, want := range map[string]string{"/near": "got Bearer hunter2", "/far": "got"} {
		if got := hear(t, remoteRecognizer(t, url+path), second); got != want {
			t.Errorf("%s: %q, want %q", path, got, want)
		}
	}
	_, err := remoteRecognizer(t, url+"/loop").Recognize(t.Context(), mrcp.Utterance{Audio: second})
	wantError(t, err, "more than 5 redirects")
}

func TestASilentHTTPServerIsLeftWhenTheRequestEnds(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	url := mock(t, func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		cancel()
		<-r.Context().Done()
	})
	if _, err := remoteSynthesizer(t, url).Synthesize(ctx, mrcp.Speech{Text: "a"}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestASecretIsHiddenHoweverItIsEchoed(t *testing.T) {
	e, err := newEndpoint("http://me:pa55word@127.0.0.1/?v=1&key=open%2Fsesame", "sk-Zx81/Qm4+Lp09TtUv", slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	for _, echo := range []string{"sk-Zx81/Qm4+Lp09TtUv", "sk-Zx81/Qm", `sk-Zx81\/Qm4+Lp09TtUv`, "sk-Zx81%2FQm4%2BLp09TtUv", "open/sesame", "pa55word"} {
		got := e.quote("401 for " + echo + ".")
		if strings.Trim(strings.ReplaceAll(got, "(hidden)", ""), `\.`) != "401 for " {
			t.Errorf("%s is shown as %q", echo, got)
		}
	}
}

func TestTheCauseOfAnHTTPFailureReachesMRCPClientsOfBothVersions(t *testing.T) {
	url := mock(t, func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, `{"error": {"message": "The key \"hunter2\" is wrong"}}`, http.StatusUnauthorized)
	})
	c := only(config.Recognizer{Engine: config.SpeechHTTP, URL: url, Token: token}, config.Synthesizer{Engine: config.SpeechHTTP, URL: url, Token: token})
	eachVersion(t, c, func(t *testing.T, s *mrcp.Session) {
		const want = `401 Unauthorized: The key "(hidden)" is wrong`
		call, err := s.Speak(testkit.Context(t), mrcp.Speech{Text: "a"})
		if err == nil {
			_, err = call.Wait(testkit.Context(t))
		}
		wantError(t, err, "SPEAK failed", want)
		_, err = recognizeOver(t, s, mrcp.Recognition{}, beep())
		wantError(t, err, "RECOGNIZE failed", want)
	})
}

func TestAnHTTPVoiceThatSkipsAScriptFails(t *testing.T) {
	url := mock(t, func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write(wav.Append(nil, second.Samples, second.Rate))
	})
	_, err := remoteSynthesizer(t, url).Synthesize(t.Context(), mrcp.Speech{Text: "Привет"})
	wantError(t, err, "silence for Cyrillic text", "nova")
}
