package speechserver

import (
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/mrcp"
)

// install makes the named programs the only ones on PATH.
func install(t *testing.T, names ...string) {
	if runtime.GOOS == "windows" {
		t.Skip("the local engines are for Unix")
	}
	dir := t.TempDir()
	for _, name := range names {
		if err := os.WriteFile(filepath.Join(dir, name), nil, 0o700); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", dir)
}

func TestWithNoEngineTheErrorSaysWhatToInstall(t *testing.T) {
	install(t)
	c := config.Default().Speech
	_, err := StartBuiltin(c, testkit.NewLog(t).Logger())
	wantError(t, err, "apt install pocketsphinx pocketsphinx-en-us", "apt install flite")
	c.Synthesizer.Engine = config.SpeechESpeak
	wantError(t, Lacks(c, mrcp.SpeechSynth), "apt install espeak-ng")
}

func TestAutoTakesFliteBeforeESpeak(t *testing.T) {
	for installed, want := range map[string]config.SpeechEngine{"espeak-ng flite": config.SpeechFlite, "espeak-ng": config.SpeechESpeak} {
		install(t, strings.Fields(installed)...)
		if got, err := findSynthesizer(config.Default().Speech.Synthesizer); got.engine != want {
			t.Errorf("with %s, got %q and %v", installed, got.engine, err)
		}
	}
}

func TestBuiltinOffersTheEngineItHasOnLoopback(t *testing.T) {
	install(t)
	c, log := config.Default().Speech, testkit.NewLog(t)
	c.Host, c.Recognizer.URL = "127.0.0.2", mock(t, http.NotFound)
	s, err := StartBuiltin(c, log.Logger())
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	log.Await(t, "apt install flite")
	wantError(t, s.Lacks(mrcp.SpeechSynth), "apt install flite")
	if err := s.Lacks(mrcp.SpeechRecog); err != nil || !strings.HasPrefix(s.URL(), "rtsp://127.0.0.1:") {
		t.Errorf("the server is at %s, and lacks %v", s.URL(), err)
	}
	for resource, offered := range map[mrcp.Resource]bool{mrcp.SpeechRecog: true, mrcp.SpeechSynth: false} {
		session, err := mrcp.Dial(testkit.Context(t), s.URL(), mrcp.ClientOptions{Resources: []mrcp.Resource{resource}})
		if err == nil {
			session.Close()
		}
		if (err == nil) != offered {
			t.Errorf("asking for %s gives %v", resource, err)
		}
	}
}

func TestAWrongVoiceInTheSettingsIsReported(t *testing.T) {
	testkit.Tool(t, "flite")
	_, err := StartBuiltin(only(config.Recognizer{}, config.Synthesizer{Engine: config.SpeechFlite, Voice: "nobody"}), testkit.NewLog(t).Logger())
	wantError(t, err, "speech.synthesizer.voice", "slt")
}
