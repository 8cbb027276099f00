package speechserver

import (
	"log/slog"
	"os/exec"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/mrcp"
)

// engines holds the recognizer and the synthesizer, or for each that is missing
// the reason.
type engines struct {
	recognizer  mrcp.Recognizer
	synthesizer mrcp.Synthesizer
	lacks       map[mrcp.Resource]error
	closers     []func()
}

func openEngines(c config.Speech, log *slog.Logger) *engines {
	e := &engines{lacks: map[mrcp.Resource]error{}}
	note := func(r mrcp.Resource, asked, got config.SpeechEngine, err error) {
		e.lacks[r] = err
		switch {
		case err == nil:
			log.Info("speech engine", "resource", r, "engine", got)
		case asked != config.SpeechOff:
			log.Warn("no speech engine", "resource", r, "why", err)
		}
	}
	f, err := findRecognizer(c.Recognizer)
	if err == nil {
		err = e.openRecognizer(f, c.Recognizer, log)
	}
	note(mrcp.SpeechRecog, c.Recognizer.Engine, f.engine, err)
	f, err = findSynthesizer(c.Synthesizer)
	if err == nil {
		err = e.openSynthesizer(f, c.Synthesizer, log)
	}
	note(mrcp.SpeechSynth, c.Synthesizer.Engine, f.engine, err)
	return e
}

func (e *engines) openRecognizer(f resolvedEngine, c config.Recognizer, log *slog.Logger) error {
	if f.engine == config.SpeechHTTP {
		route, err := newEndpoint(c.URL, c.Token, log)
		if err == nil {
			e.recognizer, e.closers = &httpRecognizer{endpoint: route, model: c.Model}, append(e.closers, route.close)
		}
		return err
	}
	s, err := newSphinx(f.path, f.model, log)
	if err == nil {
		e.recognizer, e.closers = s, append(e.closers, s.close)
	}
	return err
}

func (e *engines) openSynthesizer(f resolvedEngine, c config.Synthesizer, log *slog.Logger) error {
	var s mrcp.Synthesizer
	var err error
	switch f.engine {
	case config.SpeechFlite:
		if espeakPath, missing := exec.LookPath(string(config.SpeechESpeak)); missing == nil && c.Engine == config.SpeechAuto {
			s, err = newLocalVoices(f.path, espeakPath, c.Voice, log)
		} else {
			s, err = newFlite(f.path, c.Voice)
		}
	case config.SpeechESpeak:
		s, err = newESpeak(f.path, c.Voice)
	default:
		var route *endpoint
		if route, err = newEndpoint(c.URL, c.Token, log); err == nil {
			s, e.closers = httpSynthesizer{route, c.Model, c.Voice}, append(e.closers, route.close)
		}
	}
	if err == nil {
		e.synthesizer = s
	}
	return err
}

// close stops the engines. None may be in use.
func (e *engines) close() {
	for _, closeEngine := range e.closers {
		closeEngine()
	}
}
