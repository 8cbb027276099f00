// Package resource holds the state machines of the synthesizer and the recognizer.
// They have no sockets and no goroutines, use the names of version 2, and are
// called by one goroutine at a time.
package resource

import (
	"context"
	"errors"
	"log/slog"
	"slices"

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
