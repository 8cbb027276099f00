package speechserver

import (
	"fmt"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/mrcp"
)

func TestAServerGetsTheRichestRequestThatItTakes(t *testing.T) {
	verbose := func(r *http.Request) bool { return r.FormValue("response_format") == "verbose_json" }
	extended := func(r *http.Request) bool { return r.FormValue("suppress_nst") == "true" }
	for name, c := range map[string]struct {
		refuses func(*http.Request) bool
		status  int
		want    string // whether the request that it takes is verbose, and extended
		refused int
	}{
		"whisper.cpp":         {func(*http.Request) bool { return false }, 0, "true true", 0},
		"no unknown fields":   {extended, 422, "true false", 1},
		"gpt-4o-transcribe":   {verbose, 400, "false true", 2},
		"an error with a 200": {verbose, 200, "false true", 2},
		"neither":             {func(r *http.Request) bool { return verbose(r) || extended(r) }, 400, "false false", 3},
	} {
		synctest.Test(t, func(t *testing.T) {
			refused := 0
			r := &httpRecognizer{endpoint: piped(t, func(w http.ResponseWriter, r *http.Request) {
				if c.refuses(r) {
					refused++
					http.Error(w, `{"error": "unsupported"}`, c.status)
					return
				}
				fmt.Fprintf(w, `{"text": "%v %v"}`, verbose(r), extended(r))
			})}
			for _, step := range []struct {
				after  time.Duration
				rounds int
			}{{0, 1}, {dialectTTL - 1, 1}, {1, 2}} {
				time.Sleep(step.after)
				result, err := r.Recognize(t.Context(), mrcp.Utterance{Audio: second})
				if err != nil || result.Text != c.want || refused != step.rounds*c.refused {
					t.Errorf("%s: got %q and %v after %d refusals", name, result.Text, err, refused)
				}
			}
		})
	}
}

func TestAWrongModelIsReportedAndNotAskedInEachDialectAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		requests := 0
		r := &httpRecognizer{endpoint: piped(t, func(w http.ResponseWriter, _ *http.Request) {
			requests++
			http.Error(w, `{"error": {"message": "invalid model ID"}}`, http.StatusBadRequest)
		})}
		for range 3 {
			_, err := r.Recognize(t.Context(), mrcp.Utterance{Audio: second})
			wantError(t, err, "400 Bad Request: invalid model ID")
		}
		if requests != len(dialects)+2 {
			t.Errorf("%d requests were sent", requests)
		}
	})
}

func TestBeepsCostOneRequestAMinuteAndOtherSoundIsStillSent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		requests := 0
		r := &httpRecognizer{endpoint: piped(t, func(w http.ResponseWriter, _ *http.Request) {
			requests++
			fmt.Fprint(w, `{"text": " (beeping)"}`)
		})}
		for range 120 {
			if result, err := r.Recognize(t.Context(), mrcp.Utterance{Audio: beep()}); err != nil || result.Text != "" {
				t.Fatalf("got %q and %v", result.Text, err)
			}
			time.Sleep(700 * time.Millisecond)
		}
		if _, err := r.Recognize(t.Context(), mrcp.Utterance{Audio: second}); err != nil || requests != 3 {
			t.Errorf("got %v after %d requests", err, requests)
		}
	})
}

func TestLanguagesAreSentByWhispersCodes(t *testing.T) {
	r := remoteRecognizer(t, mock(t, func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `{"text": "in %s."}`, r.FormValue("language"))
	}))
	for tag, want := range map[string]string{
		"nb": "no", "NB-no": "no", "nn": "nn", "no": "no", "fil-PH": "tl", "tl": "tl", "iw": "he", "jv": "jw", "jw": "jw",
		"cmn-Hans": "zh", "deu": "de", "pt-BR": "pt", "und": "", "": "",
	} {
		if got, err := r.Recognize(t.Context(), mrcp.Utterance{Audio: second, Language: tag}); err != nil || got.Text != "in "+want+"." {
			t.Errorf("%q: got %q and %v, want %q", tag, got.Text, err, want)
		}
	}
}

func TestAGrammarsWordsAreWhispersPrompt(t *testing.T) {
	r := remoteRecognizer(t, mock(t, func(w http.ResponseWriter, r *http.Request) { fmt.Fprintf(w, `{"text": %q}`, r.FormValue("prompt")) }))
	got, err := r.(mrcp.GrammarRecognizer).RecognizeGrammar(t.Context(), mrcp.Utterance{Audio: second}, mrcp.Grammar{Words: []string{"one", "two"}})
	if err != nil || got.Text != "one, two" {
		t.Errorf("got %q and %v", got.Text, err)
	}
}
