package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// The recognizer is a stand-in for Whisper, since a real one misses words on a busy machine.
func TestRecognisedSpeechReachesAPlayerAndATranscript(t *testing.T) {
	parallel(t)
	const words = "order in the hall"
	whisper := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"text": %q}`, words)
	}))
	t.Cleanup(whisper.Close)
	dir := t.TempDir()
	s := serveNative(t, fmt.Sprintf("speech: {recognizer: {url: %q}}\npoints: {live: {captions: {server: builtin, delay: 1s, transcript: %q}}}", whisper.URL, dir))
	s.loop(t, testkit.Make(t, stillPicture+"2 -f lavfi -i sine=d=0.5,apad=whole_dur=2"+speechWMA), "live")
	record(t, s, "live").awaitCaptions(t, words)
	requireText(t, textOf(s.cues(t, "live")), words)
	transcripts, _ := filepath.Glob(filepath.Join(dir, "live-*.vtt"))
	if len(transcripts) != 1 {
		t.Fatalf("the transcripts are %q", transcripts)
	}
	vtt, err := os.ReadFile(transcripts[0])
	if err != nil {
		t.Fatal(err)
	}
	requireText(t, string(vtt), words)
}
