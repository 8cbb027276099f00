package resource

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/mrcp/internal/media"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// The limits on what an engine returns for one sentence.
const (
	minEngineRate, maxEngineRate = 1000, 192_000
	maxClip                      = 5 * time.Minute
)

// Tick sends the frames that are due.
func (s *Synthesizer) Tick() {
	now := time.Now()
	if now.Sub(s.due) > media.MaxCatchUp {
		// Start half a frame back, so that jitter in the ticks does not send
		// frames in pairs.
		s.due = now.Add(-pcm.Frame / 2)
	}
	for !s.due.After(now) {
		if s.paused || s.active() == nil || !s.playFrame(s.active()) {
			s.due = time.Time{}
			break
		}
		s.due = s.due.Add(pcm.Frame)
	}
	s.fetch()
}

// playFrame sends the next frame, and reports whether there was one.
// SPEAK-COMPLETE is sent one frame after the last, so that it does not overtake
// the audio.
func (s *Synthesizer) playFrame(p *prompt) bool {
	frame, err := p.frame(func() { s.env.Send(event("SPEECH-MARKER", p.id, wire.InProgress, marker(p))) })
	switch {
	case frame != nil:
		s.env.Play(frame)
	case err != nil:
		s.env.Log.Warn("speech synthesis failed", "error", err, "tag", s.params.session["Logging-Tag"])
		cause := "error"
		if errors.Is(err, ErrLanguage) {
			cause = "language-unsupported"
		}
		s.complete(cause, reason(err))
		for s.env.Version == 2 && s.active() != nil { // RFC 6787 8.4.4.
			s.complete("cancelled")
		}
	case p.finished():
		s.complete("normal")
		s.promote()
	}
	return frame != nil
}

// fetch keeps synthesis one sentence ahead of playback. It runs one engine call
// at a time, so that the second sentence does not slow down the first.
func (s *Synthesizer) fetch() {
	p := s.active()
	if p == nil {
		return
	}
	wanted := p.wanted()
	p.keep(wanted...)
	for _, i := range wanted {
		if p.clips[i] == nil {
			p.clips[i] = s.synthesize(p, i)
		}
		if t := p.clips[i]; !t.ready || t.err != nil {
			return
		}
	}
}

func (s *Synthesizer) synthesize(p *prompt, index int) *clip {
	t, text, style := &clip{}, p.segments[index].Text, p.styleOf(p.segments[index])
	t.cancel = s.env.Go(func(ctx context.Context) func() {
		samples, rate, err := s.engine.Speak(ctx, text, style)
		switch {
		case err != nil || len(samples) == 0:
		case rate < minEngineRate || rate > maxEngineRate || len(samples) > pcm.Count(maxClip, rate):
			err = fmt.Errorf("the engine returned %d samples at %d Hz for one sentence", len(samples), rate)
		default:
			samples = pcm.Resample(samples, rate, s.env.Rate)
		}
		return func() {
			t.ready, t.samples, t.err = true, samples, err
			s.fetch()
		}
	})
	return t
}
