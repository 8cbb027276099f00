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

// Lacks returns nil if the engine for r is installed or has a URL, and otherwise
// an error that says how to get one. It starts nothing, so it does not know
// whether the engine works.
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

// resolvedEngine is the engine that the settings select on this machine.
type resolvedEngine struct {
	engine config.SpeechEngine
	path   string // the executable
	model  string // the folder of pocketsphinx's model
}

func findRecognizer(c config.Recognizer) (resolvedEngine, error) {
	const remedy = `run "apt install pocketsphinx pocketsphinx-en-us", or set speech.recognizer.url`
	switch {
	case c.Engine == config.SpeechOff:
		return resolvedEngine{}, errors.New("speech.recognizer.engine is off")
	case c.Engine == config.SpeechHTTP, c.Engine == config.SpeechAuto && c.URL != "":
		return resolvedEngine{engine: config.SpeechHTTP}, nil
	case runtime.GOOS == "windows":
		return resolvedEngine{}, errors.New("pocketsphinx can't be driven on Windows, which has no /dev/stdin: set speech.recognizer.url")
	}
	path, err := exec.LookPath("pocketsphinx_batch")
	if err != nil {
		return resolvedEngine{}, errors.New("no speech recognizer is installed: " + remedy)
	}
	for _, prefix := range []string{filepath.Dir(filepath.Dir(path)), "/usr/local", "/usr"} {
		model := filepath.Join(prefix, "share", "pocketsphinx", "model", "en-us")
		if _, err := os.Stat(filepath.Join(model, "en-us.lm.bin")); err == nil {
			return resolvedEngine{config.SpeechPocketSphinx, path, model}, nil
		}
	}
	return resolvedEngine{}, errors.New("pocketsphinx has no English model: " + remedy)
}

func findSynthesizer(c config.Synthesizer) (resolvedEngine, error) {
	engines := []config.SpeechEngine{c.Engine}
	switch {
	case c.Engine == config.SpeechOff:
		return resolvedEngine{}, errors.New("speech.synthesizer.engine is off")
	case c.Engine == config.SpeechHTTP, c.Engine == config.SpeechAuto && c.URL != "":
		return resolvedEngine{engine: config.SpeechHTTP}, nil
	case c.Engine == config.SpeechAuto:
		engines = []config.SpeechEngine{config.SpeechFlite, config.SpeechESpeak}
	}
	// An engine's name is also the name of its executable and of its Debian
	// package.
	for _, engine := range engines {
		if path, err := exec.LookPath(string(engine)); err == nil {
			return resolvedEngine{engine: engine, path: path}, nil
		}
	}
	return resolvedEngine{}, fmt.Errorf(`the speech synthesizer is not installed: run "apt install %s", or set speech.synthesizer.url`, engines[0])
}
