package speechserver

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/mrcp"
)

// Lacks returns nil if the engine for r is installed or has a URL, and else says
// what to do. It starts nothing, so it does not know whether the engine works.
func Lacks(c config.Speech, r mrcp.Resource) error {
	var err error
	switch r {
	case mrcp.SpeechRecog:
		_, err = findRecognizer(c.Recognizer)
	case mrcp.SpeechSynth:
		_, err = findSynthesizer(c.Synthesizer)
	default:
		err = fmt.Errorf("resource %q is %w", r, mrcp.ErrUnsupported)
	}
	return err
}

// found is the engine that the settings come to on this machine.
type found struct {
	engine config.SpeechEngine
	path   string // of its program
	model  string // the folder of pocketsphinx's
}

func findRecognizer(c config.Recognizer) (found, error) {
	const cure = `run "apt install pocketsphinx pocketsphinx-en-us", or set speech.recognizer.url`
	switch {
	case c.Engine == config.SpeechOff:
		return found{}, errors.New("speech.recognizer.engine is off")
	case c.Engine == config.SpeechHTTP, c.Engine == config.SpeechAuto && c.URL != "":
		return found{engine: config.SpeechHTTP}, nil
	case runtime.GOOS == "windows":
		return found{}, errors.New("pocketsphinx can't be driven on Windows, which has no /dev/stdin: set speech.recognizer.url")
	}
	path, err := exec.LookPath("pocketsphinx_batch")
	if err != nil {
		return found{}, errors.New("no speech recognizer is installed: " + cure)
	}
	for _, prefix := range []string{filepath.Dir(filepath.Dir(path)), "/usr/local", "/usr"} {
		model := filepath.Join(prefix, "share", "pocketsphinx", "model", "en-us")
		if _, err := os.Stat(filepath.Join(model, "en-us.lm.bin")); err == nil {
			return found{config.SpeechPocketSphinx, path, model}, nil
		}
	}
	return found{}, errors.New("pocketsphinx has no English model: " + cure)
}

func findSynthesizer(c config.Synthesizer) (found, error) {
	engines := []config.SpeechEngine{c.Engine}
	switch {
	case c.Engine == config.SpeechOff:
		return found{}, errors.New("speech.synthesizer.engine is off")
	case c.Engine == config.SpeechHTTP, c.Engine == config.SpeechAuto && c.URL != "":
		return found{engine: config.SpeechHTTP}, nil
	case c.Engine == config.SpeechAuto:
		engines = []config.SpeechEngine{config.SpeechFlite, config.SpeechESpeak}
	}
	// Each engine has the name of its program and of its package.
	for _, engine := range engines {
		if path, err := exec.LookPath(string(engine)); err == nil {
			return found{engine: engine, path: path}, nil
		}
	}
	return found{}, fmt.Errorf(`the speech synthesizer is not installed: run "apt install %s", or set speech.synthesizer.url`, engines[0])
}
