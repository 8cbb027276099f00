package resource

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/mrcp/internal/media"
	"github.com/wmbridge/wmbridge/mrcp/internal/ssml"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// Synthesizer is the state machine of RFC 4463 7.1. It is idle while its queue is
// empty, and otherwise speaking or paused.
type Synthesizer struct {
	env    Env
	engine SynthesisEngine
	params *params
	queue  []*prompt // the first is in progress
	paused bool
	due    time.Time // of the next frame; zero while nothing is playing
}

// NewSynthesizer returns an idle synthesizer.
func NewSynthesizer(env Env, engine SynthesisEngine) *Synthesizer {
	return &Synthesizer{env: env, engine: engine, params: newParams(env.Version, synthesizerParams(engine))}
}

// Handle answers a request.
func (s *Synthesizer) Handle(req *wire.Message) {
	active := s.active()
	s.env.Send(s.answer(req))
	if active != nil && active != s.active() {
		s.promote()
	}
	s.fetch()
}

func (s *Synthesizer) answer(req *wire.Message) *wire.Message {
	switch req.Name {
	case "SET-PARAMS":
		return s.params.set(req, s.engine.CheckLanguage)
	case "GET-PARAMS":
		return s.params.get(req)
	case "SPEAK":
		return s.speak(req)
	case "STOP", "BARGE-IN-OCCURRED", "PAUSE", "RESUME", "CONTROL":
		return s.steer(req)
	case "DEFINE-LEXICON":
		if s.env.Version == 2 {
			return fail(wire.Synthesizer, "lexicon-load-failure", errors.New("lexicons are not supported")).to(req)
		}
	}
	return req.Reply(wire.StatusBadMethod)
}

// steer answers a request that acts on earlier SPEAK requests. If it lists only
// requests that have finished, it must not affect the one that is active now.
func (s *Synthesizer) steer(req *wire.Message) *wire.Message {
	listed, refused := targets(req)
	if refused != nil {
		return refused.to(req)
	}
	p := s.active()
	switch meant := p != nil && listed(p.id); {
	case req.Name == "STOP":
		return s.stop(req, listed)
	case req.Name == "BARGE-IN-OCCURRED": // RFC 4463 7.10: the active request's Kill-On-Barge-In decides for all.
		return s.stop(req, func(uint32) bool { return meant && p.killable })
	case !meant:
		return req.Reply(wire.StatusBadState)
	case req.Name == "CONTROL":
		return s.control(req)
	}
	s.paused = req.Name == "PAUSE"
	return req.Reply(wire.StatusOK, affected(p.id)...)
}

func (s *Synthesizer) active() *prompt {
	if len(s.queue) == 0 {
		return nil
	}
	return s.queue[0]
}

func (s *Synthesizer) speak(req *wire.Message) *wire.Message {
	size := len(req.Body)
	for _, p := range s.queue {
		size += p.size
	}
	if len(s.queue) == maxQueue || size > maxQueueBytes {
		return fail(wire.Synthesizer, "error", errQueueFull).to(req)
	}
	p, status, refused := s.prepare(req)
	if refused != nil {
		return refused.to(req)
	}
	reply := req.Reply(status)
	s.queue, reply.State = append(s.queue, p), wire.Pending
	if len(s.queue) == 1 {
		s.paused, reply.State, reply.Header = false, wire.InProgress, wire.Header{marker(p)}
	}
	return reply
}

func (s *Synthesizer) stop(req *wire.Message, listed func(uint32) bool) *wire.Message {
	place := marker(s.active())
	var ids []uint32
	s.queue = slices.DeleteFunc(s.queue, func(p *prompt) bool {
		if listed(p.id) {
			p.keep()
			ids = append(ids, p.id)
		}
		return listed(p.id)
	})
	return req.Reply(wire.StatusOK, append(affected(ids...), place)...)
}

// control changes the volume at once, and the voice and the rate from the next sentence.
func (s *Synthesizer) control(req *wire.Message) *wire.Message {
	p := s.active()
	v, status, refused := s.params.read(req)
	if status == wire.StatusIgnored { // RFC 4463 7.4.5.
		refused = refuse(wire.StatusUnsupportedField, req.Header...)
	}
	for _, fixed := range []string{language, "Kill-On-Barge-In"} {
		if value, given := req.Header.Lookup(fixed); given && refused == nil {
			refused = refuse(wire.StatusUnsupportedField, field(fixed, value))
		}
	}
	if refused != nil {
		return refused.to(req)
	}
	restarted, refused := p.move(v)
	if refused != nil {
		return refused.to(req)
	}
	for _, f := range req.Header {
		switch strings.ToLower(f.Name) {
		case "voice-name":
			p.style.Voice = f.Value
			p.keep(p.index)
		case "prosody-rate":
			p.style.Speed, _ = ssml.ParseSpeed(f.Value)
			p.keep(p.index)
		case "prosody-volume":
			p.style.Gain, _ = ssml.ParseGain(f.Value)
		}
	}
	reply := req.Reply(wire.StatusOK, append(affected(p.id), marker(p))...)
	if restarted {
		reply.Header.Set("Speak-Restart", "true")
	}
	return reply
}

// BargeIn ends all speech if the active request allows it (RFC 4463 7.4.2).
func (s *Synthesizer) BargeIn() {
	for killable := s.active() != nil && s.active().killable; killable && s.active() != nil; {
		s.complete("barge-in")
	}
}

// Close drops all requests.
func (s *Synthesizer) Close() {
	for _, p := range s.queue {
		p.keep()
	}
	s.queue = nil
}

func (s *Synthesizer) complete(cause string, fields ...wire.Field) {
	p := s.active()
	p.keep()
	s.queue = slices.Delete(s.queue, 0, 1)
	s.env.Send(event("SPEAK-COMPLETE", p.id, wire.Complete, append(fields, wire.Cause(wire.Synthesizer, cause), marker(p))...))
}

// promote sends the event that says that a pending request has become active
// (RFC 6787 8.13).
func (s *Synthesizer) promote() {
	if p := s.active(); p != nil && s.env.Version == 2 {
		s.env.Send(event("SPEECH-MARKER", p.id, wire.InProgress, marker(p)))
	}
}

// marker returns the Speech-Marker field (RFC 6787 8.4.8). p may be nil.
func marker(p *prompt) wire.Field {
	value := fmt.Sprintf("timestamp=%d", media.NTP(time.Now()))
	if p != nil && p.lastMark != "" {
		value += ";" + p.lastMark
	}
	return field("Speech-Marker", value)
}
