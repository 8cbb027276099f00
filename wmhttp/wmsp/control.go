package wmsp

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/wmbridge/wmbridge/internal/format/framing"
)

const framedType = "application/x-mms-framed"

// control answers the requests that make no session.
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
		return s.takeLog(x)
	case kindSendEvent:
		return s.takeEvent(x)
	default: // a KeepAlive has done its work by finding the session
		return s.succeed(x, http.StatusOK)
	}
}

func (s *Server) succeed(x *exchange, status int) error {
	s.stamp(x)
	x.reply(status, nil)
	return nil
}

// options answers the KeepAlive of the pipelined mode (2.2.2.3.2). It names no
// point to ask the Gate about, so it keeps a session that took a login only from
// that login's connection.
func (s *Server) options(x *exchange) error {
	if owner, ok := s.sessions.ownerOn(x); ok {
		x.owner = owner
	}
	s.sessions.find(x) // 3.2.5.1: it is no error if there is none
	x.header.Set("Allow", allowed)
	x.header.Set("Public", allowed)
	return s.succeed(x, http.StatusOK)
}

// pipeline follows 3.2.5.5. The first answer is held open for a second: if the next
// request arrives meanwhile, nothing on the way holds requests back.
func (s *Server) pipeline(x *exchange) error {
	if err := s.take(x); err != nil {
		return err
	}
	l := x.link
	inTime := l.endTest()
	if err := l.vacate(); err != nil {
		return err
	}
	s.stamp(x)
	switch second := x.session.testing.Swap(false); {
	case !second:
		x.session.testing.Store(true)
		x.header.Set("Content-Type", framedType)
		l.begin(x.header, true, false, writeTimeout)
		l.testing = true
		_ = l.write(framing.AppendHeader(nil, framing.Test, 0)) // the reader hears of a failure
	case inTime:
		x.token("pipeline-result", 1)
		x.reply(http.StatusNoContent, nil)
	default:
		x.token("pipeline-result", 0)
		x.header.Set("Content-Length", "0")
		l.reply(true, marshalHead("HTTP/1.0", http.StatusNoContent, x.header))
	}
	return nil
}

// reselect answers SelectStream (3.2.5.7) and PlayNextEntry (3.2.5.9).
func (s *Server) reselect(x *exchange) error {
	p, next := x.session.player.Load(), x.kind == kindNextEntry
	if next && p != nil && p.link != x.link {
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
	case p.link != x.link:
		p.choose(x.request, true)
		return s.succeed(x, http.StatusOK)
	}
	x.header.Set("Content-Type", framedType)
	x.header.Add("Pragma", p.features)
	s.stamp(x)
	if !x.link.renew(x.header, func() { p.choose(x.request, next) }) {
		x.header.Del("Content-Type")
		x.reply(http.StatusOK, nil)
	}
	return nil
}

// stop follows 3.2.5.10. In the non-pipelined mode it closes the Play's connection.
func (s *Server) stop(x *exchange) error {
	if p := x.session.player.Load(); p != nil {
		p.stop(errStopped)
		if p.link != x.link && !awaitEnd(p.done) {
			p.link.conn.Close() // it is not being read
		}
		<-p.done
	}
	return s.succeed(x, http.StatusOK)
}
