package wmsp

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/wmbridge/wmbridge/internal/format/framing"
)

const framedType = "application/x-mms-framed"

// control handles the requests that do not create a session.
func (s *Server) control(x *exchange) error {
	switch stateless := x.kind == kindContentInfo || x.kind == kindSendEvent; {
	case !x.pragma.has("client-id") && !stateless:
		return refusal(http.StatusBadRequest, fmt.Errorf("a %s needs a client-id", x.kind))
	case x.pragma.has("client-id") && !s.sessions.find(x):
		return refusal(http.StatusBadRequest, errors.New("the client-id names no session of yours at this URL; it may have timed out"))
	}
	switch x.kind {
	case kindContentInfo:
		return s.contentInfo(x)
	case kindPipeline:
		return s.pipeline(x)
	case kindSelectStream, kindNextEntry:
		return s.reselect(x)
	case kindStop:
		return s.stop(x)
	case kindLog:
		return s.handleLog(x)
	case kindSendEvent:
		return s.handleEvent(x)
	default: // a KeepAlive: finding the session has restarted its timer
		return s.succeed(x, http.StatusOK)
	}
}

func (s *Server) succeed(x *exchange, status int) error {
	s.addCommonHeaders(x)
	x.reply(status, nil)
	return nil
}

// options handles the KeepAlive of the pipelined mode (2.2.2.3.2). The request
// names no point to ask the Gate about, so a session with a login is kept alive
// only from the connection that logged in.
func (s *Server) options(x *exchange) error {
	if owner, ok := s.sessions.ownerOn(x); ok {
		x.owner = owner
	}
	s.sessions.find(x) // 3.2.5.1: an unknown session is not an error
	x.header.Set("Allow", allowed)
	x.header.Set("Public", allowed)
	return s.succeed(x, http.StatusOK)
}

// pipeline handles a Pipeline request (3.2.5.5). The first response is held open
// for a second. If the next request arrives meanwhile, no proxy in the path
// blocks pipelining.
func (s *Server) pipeline(x *exchange) error {
	if err := s.hijack(x); err != nil {
		return err
	}
	conn := x.conn
	inTime := conn.endTest()
	if err := conn.requireIdle(); err != nil {
		return err
	}
	s.addCommonHeaders(x)
	switch second := x.session.testing.Swap(false); {
	case !second:
		x.session.testing.Store(true)
		x.header.Set("Content-Type", framedType)
		conn.begin(x.header, true, false, writeTimeout)
		conn.testing = true
		_ = conn.write(framing.AppendHeader(nil, framing.Test, 0)) // the reading goroutine notices a failure
	case inTime:
		x.token("pipeline-result", 1)
		x.reply(http.StatusNoContent, nil)
	default:
		x.token("pipeline-result", 0)
		x.header.Set("Content-Length", "0")
		conn.reply(true, marshalHead("HTTP/1.0", http.StatusNoContent, x.header))
	}
	return nil
}

// reselect handles SelectStream (3.2.5.7) and PlayNextEntry (3.2.5.9).
func (s *Server) reselect(x *exchange) error {
	p, next := x.session.player.Load(), x.kind == kindNextEntry
	if next && p != nil && p.conn != x.conn {
		if !awaitEnd(p.done) {
			return refusal(http.StatusForbidden, errors.New("a PlayNextEntry must come on the connection that is streaming, in pipelined mode"))
		}
		p = nil
	}
	if _, err := x.switches(nil); err != nil {
		return err
	}
	switch {
	case p == nil && next && !x.session.onDemand.Load():
		return s.play(x) // 3.1.4.5: the connection of its Play has closed
	case p == nil && next:
		return refusal(http.StatusNotFound, errors.New("a file has no next entry"))
	case p == nil: // the next Play brings its own selection
		return s.succeed(x, http.StatusOK)
	case p.conn != x.conn:
		p.choose(x.request, true)
		return s.succeed(x, http.StatusOK)
	}
	x.header.Set("Content-Type", framedType)
	x.header.Add("Pragma", p.features)
	s.addCommonHeaders(x)
	if !x.conn.renew(x.header, func() { p.choose(x.request, next) }) {
		x.header.Del("Content-Type")
		x.reply(http.StatusOK, nil)
	}
	return nil
}

// stop handles a Stop request (3.2.5.10). In the non-pipelined mode it closes
// the Play's connection.
func (s *Server) stop(x *exchange) error {
	if p := x.session.player.Load(); p != nil {
		p.stop(errStopped)
		if p.conn != x.conn && !awaitEnd(p.done) {
			p.conn.socket.Close() // the client is not reading, so unblock the write
		}
		<-p.done
	}
	return s.succeed(x, http.StatusOK)
}
