package mrcp

import (
	"context"
	"slices"

	"github.com/wmbridge/wmbridge/mrcp/internal/client"
)

// Call is a request that the server has accepted.
type Call struct {
	inner    *client.Call
	response *Message
}

// Response returns the server's response.
func (c *Call) Response() *Message { return c.response }

// Next returns the request's next event, such as START-OF-INPUT or
// SPEECH-MARKER. After the event that completes the request it returns io.EOF.
// Events need not be read: the latest 1024 are kept.
func (c *Call) Next(ctx context.Context) (*Message, error) {
	m, err := c.inner.Next(ctx)
	if err != nil {
		return nil, err
	}
	return exportMessage(m, c.response.Version), nil
}

// Wait returns the event that completes the request, or the response if that
// completed it. It fails with [ErrStopped], with the session's Err, or with an
// [*Error] if the completion cause is not one of the [Cause] constants.
func (c *Call) Wait(ctx context.Context) (*Message, error) {
	last, err := c.inner.Last(ctx)
	if err != nil {
		return nil, err
	}
	m := exportMessage(last, c.response.Version)
	harmless := []Cause{
		"", Normal, BargeIn, Success, SuccessMaxTime, NoMatch, NoMatchMaxTime, PartialMatch, PartialMatchMaxTime, HotwordMaxTime, NoInput,
	}
	if failure := c.failure(m); !slices.Contains(harmless, failure.Cause) {
		return nil, failure
	}
	return m, nil
}

func (c *Call) failure(m *Message) *Error {
	return &Error{Method: c.inner.Request.Name, Status: m.Status, Cause: causeOf(c.inner.Resource, m), Message: m}
}
