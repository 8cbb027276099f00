package speechserver

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/wmbridge/wmbridge/mrcp"
)

// localVoices speaks English with flite, which sounds better, and all else with espeak-ng.
type localVoices struct {
	flite  *flite
	espeak *espeak
}

// newLocalVoices returns a synthesizer that uses both programs, or only
// espeak-ng if the default voice is one of espeak-ng's.
func newLocalVoices(flitePath, espeakPath, voice string, log *slog.Logger) (mrcp.Synthesizer, error) {
	f, err := newFlite(flitePath, voice)
	if errors.Is(err, mrcp.ErrUnsupported) {
		if e, lacking := newESpeak(espeakPath, voice); lacking == nil {
			return e, nil
		}
	}
	if err != nil {
		return nil, err
	}
	e, err := newESpeak(espeakPath, "")
	if err != nil {
		log.Warn("espeak-ng does not work, so only English can be spoken", "error", err)
		return f, nil
	}
	return localVoices{f, e}, nil
}

func (l localVoices) CheckLanguage(tag string) error {
	if l.flite.CheckLanguage(tag) == nil {
		return nil
	}
	return l.espeak.CheckLanguage(tag)
}

func (l localVoices) CheckVoice(name string) error {
	err := l.flite.CheckVoice(name)
	if err == nil || l.espeak.CheckVoice(name) == nil {
		return nil
	}
	return fmt.Errorf(`%w, and "espeak-ng --voices" lists the others`, err)
}

func (l localVoices) Synthesize(ctx context.Context, s mrcp.Speech) (mrcp.Audio, error) {
	if s.Voice != "" && l.flite.CheckVoice(s.Voice) != nil {
		return l.espeak.Synthesize(ctx, s)
	}
	if l.flite.CheckLanguage(s.Language) != nil {
		s.Voice = ""
		return l.espeak.Synthesize(ctx, s)
	}
	return speakByScript(s.Text, func(p passage) (mrcp.Audio, error) {
		if p.script == latin {
			return l.flite.Synthesize(ctx, mrcp.Speech{Text: p.text, Voice: s.Voice, Speed: s.Speed})
		}
		if err := checkSpeed(s.Speed, espeakSlowest, espeakFastest); err != nil {
			return mrcp.Audio{}, err
		}
		return l.espeak.speakPassage(ctx, l.espeak.voice, p, s.Speed)
	})
}
