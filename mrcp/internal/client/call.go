package client

import (
	"context"
	"errors"
	"io"
	"sync"

	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// A call keeps its latest unread events, up to these limits.
const (
	maxEvents     = 1024
	maxEventBytes = 2 << 20
)

// ErrStopped is the error of a call that was ended by STOP or BARGE-IN-OCCURRED.
var ErrStopped = errors.New("the request was stopped")

// Call is a request, with the response and events received for it.
type Call struct {
	Resource string
	Request  *wire.Message

	mu       sync.Mutex
	changed  chan struct{}
	response *wire.Message
	events   []*wire.Message
	size     int // the bytes in events
	last     *wire.Message
	err      error
}

func sizeOf(m *wire.Message) int {
	size := len(m.Body)
	for _, f := range m.Header {
		size += len(f.Name) + len(f.Value)
	}
	return size
}

// take adds a response or an event, and reports whether the call is now
// finished.
func (c *Call) take(m *wire.Message) (last bool) {
	c.update(func() {
		if m.Name == "" {
			c.response = m
		} else {
			c.events, c.size = append(c.events, m), c.size+sizeOf(m)
		}
		for len(c.events) > maxEvents || c.size > maxEventBytes {
			c.shift()
		}
		if c.last == nil && (m.State == wire.Complete || m.Status >= 300) {
			c.last = m
		}
		// An event can arrive before the response, so keep the call until both
		// are in.
		last = c.last != nil && c.response != nil
	})
	return last
}

func (c *Call) shift() *wire.Message {
	m := c.events[0]
	c.events[0] = nil
	c.events, c.size = c.events[1:], c.size-sizeOf(m)
	return m
}

func (c *Call) fail(err error) { c.update(func() { c.err = err }) }

func (c *Call) update(change func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change()
	close(c.changed)
	c.changed = make(chan struct{})
}

// await calls look after each change until it returns a message, or until the
// call can get no more.
func (c *Call) await(ctx context.Context, look func() *wire.Message) (*wire.Message, error) {
	for {
		c.mu.Lock()
		m, err, changed := look(), c.err, c.changed
		if c.last != nil && c.response != nil {
			err = io.EOF
		}
		c.mu.Unlock()
		if m != nil {
			return m, nil
		}
		if err != nil {
			return nil, err
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

// Next returns the next event, or io.EOF after the last.
func (c *Call) Next(ctx context.Context) (*wire.Message, error) {
	return c.await(ctx, func() *wire.Message {
		if len(c.events) == 0 {
			return nil
		}
		return c.shift()
	})
}

// Last returns the message that completes the call.
func (c *Call) Last(ctx context.Context) (*wire.Message, error) {
	return c.await(ctx, func() *wire.Message { return c.last })
}
