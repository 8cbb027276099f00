package client

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

var errBusy = fmt.Errorf("%d requests are outstanding", maxCalls)

// Do assigns a request-id, sends the request, and waits for its response. It
// takes ownership of req, but copies its body.
func (s *Session) Do(ctx context.Context, resource string, req *wire.Message) (*Call, *wire.Message, error) {
	if !slices.Contains(s.resources, resource) {
		return nil, nil, fmt.Errorf("the session has no resource %q", resource)
	}
	if ctx.Err() != nil {
		return nil, nil, context.Cause(ctx)
	}
	ctx, cancel := context.WithTimeoutCause(ctx, responseTimeout, errNoResponse)
	defer cancel()
	select {
	case s.sending <- struct{}{}:
	case <-ctx.Done():
		return nil, nil, context.Cause(ctx)
	}
	s.lastID++
	req.ID, req.Body = s.lastID, bytes.Clone(req.Body)
	c := &Call{Resource: resource, Request: req, changed: make(chan struct{})}
	if err := s.begin(c); err != nil {
		<-s.sending
		return nil, nil, err
	}
	res, err := c.await(ctx, func() *wire.Message { return c.response })
	if err != nil {
		s.reject(req.ID, err)
	}
	return c, res, err
}

// begin registers a call, and sends it from a goroutine that then releases
// s.sending. The write continues even if the caller's context ends, since half a
// message would break the session.
func (s *Session) begin(c *Call) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.Err(); err != nil {
		return err
	}
	if len(s.calls) >= maxCalls {
		return errBusy
	}
	s.calls[c.Request.ID] = c
	s.running.Go(func() {
		defer func() { <-s.sending }()
		if err := s.transport.send(c.Resource, c.Request); err != nil {
			s.reject(c.Request.ID, err)
		}
	})
	return nil
}

// reject fails a call with err.
func (s *Session) reject(id uint32, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.abandon(id, err)
}

func (s *Session) abandon(id uint32, err error) {
	if c := s.calls[id]; c != nil {
		c.fail(err)
		delete(s.calls, id)
	}
}

// deliver gives a message from the server to its call.
func (s *Session) deliver(m *wire.Message) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := s.calls[m.ID]
	if c == nil || m.IsRequest() {
		s.log.Debug("MRCP message for no request", "id", m.ID)
		return
	}
	if s.Version == 1 {
		m = wire.FromV1(c.Resource, m)
	} else if contentType := m.Header.Get(wire.ContentType); contentType != "" {
		m.Header.Set(wire.ContentType, wire.V2Type(contentType))
	}
	if m.Status/100 == 2 && (c.Request.Name == "STOP" || c.Request.Name == "BARGE-IN-OCCURRED") {
		s.stopped(c, m)
	}
	if c.take(m) {
		delete(s.calls, m.ID)
	}
}

// stopped ends the calls that a STOP or BARGE-IN-OCCURRED has stopped, which get
// no further event (RFC 4463 5.4.1). A STOP without a list stops all of them,
// even if its response does not list them.
func (s *Session) stopped(stop *Call, res *wire.Message) {
	ids, _ := wire.ParseIDs(res.Header.Get(wire.ActiveIDs))
	all := stop.Request.Name == "STOP" && stop.Request.Header.Get(wire.ActiveIDs) == ""
	for id, c := range s.calls {
		if c.Resource == stop.Resource && id < res.ID && (slices.Contains(ids, id) || (all && c.response != nil)) {
			s.abandon(id, ErrStopped)
		}
	}
}

// checkSize returns an error for a message larger than a server has to accept.
func checkSize(message []byte) error {
	if len(message) > wire.MaxMessage {
		return wire.ErrTooLarge
	}
	return nil
}
