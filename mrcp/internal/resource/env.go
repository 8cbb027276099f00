// Package resource holds the state machines of the synthesizer and the recognizer.
// They have no sockets and no goroutines, use the names of version 2, and are
// called by one goroutine at a time.
package resource

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/mrcp/internal/grammar"
	"github.com/wmbridge/wmbridge/mrcp/internal/ssml"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// The limits on the requests that a resource holds.
const (
	maxQueue      = 64
	maxQueueBytes = 4 << 20
)

// ErrLanguage is wrapped by an engine's error if the language is not supported.
var ErrLanguage = errors.New("language")

// Resource is what both state machines have in common.
type Resource interface {
	// Handle answers a request.
	Handle(req *wire.Message)
	// Tick must be called about once per pcm.Frame.
	Tick()
	// Close drops all requests, without events.
	Close()
}

// Env is what a session gives to a resource.
type Env struct {
	Version int
	Rate    int
	Log     *slog.Logger
	// Send sends a response or an event.
	Send func(*wire.Message)
	// Play sends a frame of audio.
	Play func(frame []int16)
	// BargeIn tells the session's synthesizer that input has begun.
	BargeIn func()
	// Go runs work in another goroutine. The function that work returns is then
	// called, serialized with the resource's methods, unless cancel was called
	// first.
	Go func(work func(context.Context) func()) (cancel func())
}

// SynthesisEngine is a text-to-speech engine. The checks may be nil.
type SynthesisEngine struct {
	Speak                     func(ctx context.Context, text string, style ssml.Style) (samples []int16, rate int, err error)
	CheckLanguage, CheckVoice func(string) error
}

// RecognitionEngine is a speech-to-text engine. All but Recognize may be nil.
type RecognitionEngine struct {
	Recognize func(ctx context.Context, samples []int16, rate int, language string) (text string, confidence float64, err error)
	// RecognizeGuided is called instead of Recognize if the request's grammars
	// yield a guide.
	RecognizeGuided func(ctx context.Context, samples []int16, rate int, language string, guide grammar.Guide) (text string, confidence float64, err error)
	CheckLanguage   func(string) error
}

func runCheck(check func(string) error, name string) error {
	if check == nil || name == "" {
		return nil
	}
	return check(name)
}

// refusal is the status and the header fields of an error response.
type refusal struct {
	status int
	fields []wire.Field
}

func refuse(status int, fields ...wire.Field) *refusal { return &refusal{status, fields} }

func fail(resource, cause string, err error, fields ...wire.Field) *refusal {
	return refuse(wire.StatusFailed, append(fields, wire.Cause(resource, cause), reason(err))...)
}

func failURI(resource, cause, uri string, err error) *refusal {
	return fail(resource, cause, err, field("Failed-URI", inbound.Printable(uri, 1000)), field("Failed-URI-Cause", "unavailable"))
}

func (r *refusal) to(req *wire.Message) *wire.Message { return req.Reply(r.status, r.fields...) }

func field(name, value string) wire.Field { return wire.Field{Name: name, Value: value} }

func reason(err error) wire.Field {
	text := strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(inbound.Printable(err.Error(), 400))
	return field(wire.CompletionReason, `"`+text+`"`)
}

func event(name string, id uint32, state string, fields ...wire.Field) *wire.Message {
	return &wire.Message{Name: name, ID: id, State: state, Header: fields}
}

// affected returns the Active-Request-Id-List of a response, which is left out if
// it would be empty.
func affected(ids ...uint32) []wire.Field {
	if len(ids) == 0 {
		return nil
	}
	return []wire.Field{field(wire.ActiveIDs, wire.FormatIDs(ids))}
}

// targets returns which requests a STOP applies to (RFC 4463 5.4.1).
func targets(req *wire.Message) (func(id uint32) bool, *refusal) {
	list := req.Header.Get(wire.ActiveIDs)
	ids, ok := wire.ParseIDs(list)
	if list != "" && !ok {
		return nil, refuse(wire.StatusIllegalValue, field(wire.ActiveIDs, list))
	}
	return func(id uint32) bool { return list == "" || slices.Contains(ids, id) }, nil
}

// content returns the parts of a request's body, which is required.
func content(req *wire.Message) ([]wire.Part, *refusal) {
	if req.Header.Get(wire.ContentType) == "" {
		return nil, refuse(wire.StatusMissingField, reason(errors.New("there is no Content-Type")))
	}
	parts, err := req.Parts()
	if err != nil {
		return nil, refuse(wire.StatusUnsupportedBody, reason(err))
	}
	return parts, nil
}

var errQueueFull = errors.New("the queue is full: it holds 64 requests and 4 MiB")
