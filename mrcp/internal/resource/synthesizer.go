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
	voice  Voice
	params *params
	queue  []*prompt // the first is in progress
	paused bool
	due    time.Time // of the next frame; zero while nothing is playing
}

// NewSynthesizer returns an idle synthesizer.
func NewSynthesizer(env Env, voice Voice) *Synthesizer {
	return &Synthesizer{env: env, voice: voice, params: newParams(env.Version, synthesizerParams(voice))}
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
		return s.params.set(req, s.voice.CheckLanguage)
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

// steer answers a request about earlier ones. One that names only speech that is over
// must not reach the speech that has followed it.
func (s *Synthesizer) steer(req *wire.Message) *wire.Message {
	listed, no := targets(req)
	if no != nil {
		return no.to(req)
	}
	p := s.active()
	switch meant := p != nil && listed(p.id); {
	case req.Name == "STOP":
		return s.stop(req, listed)
	case req.Name == "BARGE-IN-OCCURRED": // RFC 4463 7.10: the active request decides for all.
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
	p, status, no := s.prepare(req)
	if no != nil {
		return no.to(req)
	}
	reply := req.Reply(status)
	if s.queue, reply.State = append(s.queue, p), wire.Pending; len(s.queue) == 1 {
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
	v, status, no := s.params.read(req)
	if status == wire.StatusIgnored { // RFC 4463 7.4.5.
		no = refuse(wire.StatusUnsupportedField, req.Header...)
	}
	for _, fixed := range []string{language, "Kill-On-Barge-In"} {
		if value, given := req.Header.Lookup(fixed); given && no == nil {
			no = refuse(wire.StatusUnsupportedField, field(fixed, value))
		}
	}
	if no != nil {
		return no.to(req)
	}
	restarted, no := p.move(v)
	if no != nil {
		return no.to(req)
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

// promote tells that a pending request has become active (RFC 6787 8.13).
func (s *Synthesizer) promote() {
	if p := s.active(); p != nil && s.env.Version == 2 {
		s.env.Send(event("SPEECH-MARKER", p.id, wire.InProgress, marker(p)))
	}
}

// marker returns the field of RFC 6787 8.4.8. There need be no prompt.
func marker(p *prompt) wire.Field {
	value := fmt.Sprintf("timestamp=%d", media.NTP(time.Now()))
	if p != nil && p.lastMark != "" {
		value += ";" + p.lastMark
	}
	return field("Speech-Marker", value)
}
