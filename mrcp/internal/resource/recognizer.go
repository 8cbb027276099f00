package resource

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/wmbridge/wmbridge/mrcp/internal/media"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

const (
	confidenceThreshold = "Confidence-Threshold"
	// maxUtterance bounds the audio of one engine call, whatever
	// Recognition-Timeout says.
	maxUtterance = time.Minute
)

// RFC 4463 8.4 and RFC 6787 9.4.
var recognizerParams = []param{
	{name: confidenceThreshold, fallback: "0", check: fraction},
	{name: "Sensitivity-Level", check: hint(fraction)},
	{name: "Speed-Vs-Accuracy", check: hint(fraction)},
	{name: "N-Best-List-Length", fallback: "1", check: positive},
	{name: "No-Input-Timeout", fallback: "30000", check: milliseconds},
	{name: "Recognition-Timeout", fallback: "10000", check: milliseconds},
	{name: "Speech-Complete-Timeout", fallback: "600", check: milliseconds},
	{name: "Speech-Incomplete-Timeout", fallback: "1500", check: milliseconds},
	{name: "DTMF-Interdigit-Timeout", fallback: "5000", check: milliseconds},
	{name: "DTMF-Term-Timeout", fallback: "10000", check: milliseconds},
	{name: "DTMF-Term-Char", check: func(key string) int {
		return legalIf(key == "" || (len(key) == 1 && slices.Contains([]byte(media.Keys), key[0])))
	}},
	{name: "Save-Waveform", fallback: "false", check: boolean},
	{name: language, check: tag},
	{name: "Start-Input-Timers", fallback: "true", check: boolean, once: true},
	{name: "New-Audio-Channel", check: boolean, once: true},
	{name: "Cancel-If-Queue", check: boolean, once: true},
	{name: "Recognition-Mode", check: only("normal")},
	{name: "Early-No-Match", check: hint(boolean), once: true},
	{name: "Clear-DTMF-Buffer", check: boolean, once: true},
}

// Recognizer is the state machine of RFC 4463 8.1. It is recognizing while its queue
// is not empty, and otherwise idle unless it has a last outcome.
type Recognizer struct {
	env        Env
	engine     RecognitionEngine
	params     *params
	grammars   store
	endpointer endpointer
	queue      []*recognition // the first is in progress
	last       *outcome
}

// NewRecognizer returns an idle recognizer.
func NewRecognizer(env Env, engine RecognitionEngine) *Recognizer {
	return &Recognizer{
		env: env, engine: engine, params: newParams(env.Version, recognizerParams), grammars: store{}, endpointer: endpointer{rate: env.Rate},
	}
}

// Handle answers a request.
func (r *Recognizer) Handle(req *wire.Message) {
	r.env.Send(r.answer(req))
	r.Tick()
}

func (r *Recognizer) answer(req *wire.Message) *wire.Message {
	switch req.Name {
	case "SET-PARAMS":
		return r.params.set(req, r.engine.CheckLanguage)
	case "GET-PARAMS":
		return r.params.get(req)
	case "DEFINE-GRAMMAR":
		return r.define(req)
	case "RECOGNIZE":
		return r.recognize(req)
	case "GET-RESULT":
		return r.getResult(req)
	case "STOP":
		return r.stop(req)
	case "START-INPUT-TIMERS":
		if r.active() == nil {
			return req.Reply(wire.StatusBadState)
		}
		r.active().startTimers()
		return req.Reply(wire.StatusOK)
	}
	return req.Reply(wire.StatusBadMethod)
}

func (r *Recognizer) active() *recognition {
	if len(r.queue) == 0 {
		return nil
	}
	return r.queue[0]
}

// prepare reads what DEFINE-GRAMMAR and RECOGNIZE have in common.
func (r *Recognizer) prepare(req *wire.Message) (*recognition, int, *refusal) {
	v, status, refused := r.params.read(req)
	if refused != nil {
		refused.fields = append(refused.fields, wire.Cause(wire.Recognizer, "recognizer-error"))
		return nil, 0, refused
	}
	stored := maps.Clone(r.grammars) // Work on a copy, so that a refusal changes nothing.
	grammars, refused := stored.load(req)
	if refused != nil {
		return nil, 0, refused
	}
	c := &recognition{id: req.ID, values: v, grammars: slices.Clone(grammars), cancel: func() {}}
	for i, g := range grammars {
		if g.DTMF {
			c.takesKeys = true
			continue
		}
		tag := cmp.Or(g.Language, v[language]) // RFC 4463 8.4.22.
		err := fmt.Errorf("%.40q is not a language tag", tag)
		if languageTag.MatchString(tag) {
			err = runCheck(r.engine.CheckLanguage, tag)
		}
		if err != nil {
			return nil, 0, fail(wire.Recognizer, "language-unsupported", err)
		}
		c.grammars[i].Grammar = g.In(tag)
		c.takesSpeech, c.language = true, cmp.Or(c.language, tag)
	}
	r.grammars = stored
	return c, status, nil
}

func busy(req *wire.Message) *wire.Message {
	return req.Reply(wire.StatusBadState, wire.Cause(wire.Recognizer, "recognizer-error"), reason(errors.New("a recognition is in progress")))
}

func (r *Recognizer) define(req *wire.Message) *wire.Message {
	if r.active() != nil {
		return busy(req)
	}
	if id := contentID(req); id != "" && len(req.Body) == 0 && r.env.Version == 2 { // RFC 6787 9.5.1.
		delete(r.grammars, id)
		r.last = nil
		return req.Reply(wire.StatusOK, wire.Cause(wire.Recognizer, "success"))
	}
	_, status, refused := r.prepare(req)
	if refused != nil {
		return refused.to(req)
	}
	r.last = nil
	return req.Reply(status, wire.Cause(wire.Recognizer, "success"))
}

func (r *Recognizer) recognize(req *wire.Message) *wire.Message {
	if r.active() != nil && r.env.Version == 1 { // RFC 4463 8.9 has no queue.
		return busy(req)
	}
	c, status, refused := r.prepare(req)
	if refused != nil {
		return refused.to(req)
	}
	size := sizeOf(c.grammars)
	for _, other := range r.queue {
		size += sizeOf(other.grammars)
	}
	if len(r.queue) == maxQueue || size > maxQueueBytes {
		return fail(wire.Recognizer, "recognizer-error", errQueueFull).to(req)
	}
	if r.active() != nil && r.active().values.flag("Cancel-If-Queue") { // RFC 6787 9.4.27.
		r.finish(outcome{cause: "cancelled"})
	}
	reply := req.Reply(status)
	r.queue, reply.State = append(r.queue, c), wire.Pending
	if len(r.queue) == 1 {
		reply.State = wire.InProgress
	}
	return reply
}

func (r *Recognizer) stop(req *wire.Message) *wire.Message {
	listed, refused := targets(req)
	if refused != nil {
		return refused.to(req)
	}
	if r.active() == nil || listed(r.active().id) {
		r.last, r.endpointer = nil, endpointer{rate: r.env.Rate}
	}
	var ids []uint32
	r.queue = slices.DeleteFunc(r.queue, func(c *recognition) bool {
		if listed(c.id) {
			c.cancel()
			ids = append(ids, c.id)
		}
		return listed(c.id)
	})
	return req.Reply(wire.StatusOK, affected(ids...)...)
}

func (r *Recognizer) getResult(req *wire.Message) *wire.Message {
	if r.active() != nil || r.last == nil {
		return req.Reply(wire.StatusBadState)
	}
	v, status, refused := r.params.read(req)
	if refused != nil {
		return refused.to(req)
	}
	o := *r.last
	if req.Header.Get(confidenceThreshold) != "" {
		o.threshold, _ = strconv.ParseFloat(v[confidenceThreshold], 64)
	}
	return o.describe(req.Reply(status), r.env.Version)
}

// Close drops all requests.
func (r *Recognizer) Close() {
	for _, c := range r.queue {
		c.cancel()
	}
	r.queue = nil
}
