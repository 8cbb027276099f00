package mrcp

import (
	"fmt"
	"strings"

	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/mrcp/internal/client"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

var (
	// ErrStopped is the error of a call that was ended by STOP or
	// BARGE-IN-OCCURRED.
	ErrStopped = client.ErrStopped
	// ErrClosed is a session's Err after Close.
	ErrClosed = client.ErrClosed
)

// Error is a server's report that a request has failed. The session remains
// usable.
type Error struct {
	Method  string
	Status  int      // of the response; 0 if an event reported the failure
	Cause   Cause    // empty if none was given
	Message *Message // the response or the event
}

// Error returns the status, the cause, and the header fields that the server
// returned with them.
func (e *Error) Error() string {
	parts := []string{"mrcp", e.Method + " failed"}
	if e.Status != 0 {
		parts = append(parts, fmt.Sprintf("%d %s", e.Status, wire.StatusText(e.Status)))
	}
	if e.Cause != "" {
		parts = append(parts, string(e.Cause))
	}
	if e.Message != nil {
		for _, f := range e.Message.Header.fields() {
			switch strings.ToLower(f.Name) {
			case "completion-cause", "speech-marker", "content-type", "waveform-uri", "failed-uri-cause":
			case "completion-reason":
				parts = append(parts, unquote(f.Value))
			default:
				parts = append(parts, f.Name+" "+f.Value)
			}
		}
	}
	return inbound.Printable(strings.Join(parts, ": "), 1000)
}

// unquote returns the text of a quoted-string.
func unquote(value string) string {
	value = strings.TrimPrefix(strings.TrimSuffix(value, `"`), `"`)
	return strings.NewReplacer(`\"`, `"`, `\\`, `\`).Replace(value)
}

// Is matches [ErrUnsupported] if the server does not support the method, a
// header field, a value, the body's type or the language.
func (e *Error) Is(target error) bool {
	switch e.Status {
	case wire.StatusBadMethod, wire.StatusUnsupportedField, wire.StatusUnsupportedBody, wire.StatusUnsupportedValue:
		return target == ErrUnsupported
	}
	return target == ErrUnsupported && e.Cause == "language-unsupported"
}
