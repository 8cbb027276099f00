package wmsp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/awake"
)

const (
	readSize = 512
	// A request must arrive within requestTimeout of its first byte.
	requestTimeout = 10 * time.Second
	maxHeadSize    = 64 << 10
	// pipelineTest is how long the second Pipeline request may take (3.2.5.5).
	pipelineTest = time.Second
	// shutdownTimeout is how long players have to receive their $E when the
	// server closes.
	shutdownTimeout = time.Second
)

var (
	errLeft       = errors.New("the player closed the connection")
	errBadRequest = errors.New("the player sent a bad request")
)

// serveHijacked handles the later requests on a hijacked connection, until it
// closes.
func (s *Server) serveHijacked(c *playerConn) {
	defer s.wg.Done()
	defer context.AfterFunc(s.ctx, func() {
		// This wakes a connection that has no player. It does not affect the
		// others.
		_ = c.socket.SetReadDeadline(time.Now())
		time.AfterFunc(shutdownTimeout, func() { c.socket.Close() })
	})()
	for !c.last && s.awaitRequest(c) {
		s.next(c)
	}
	if c.last && c.socket.SetReadDeadline(time.Time{}) == nil {
		c.drain()
	}
	c.socket.Close()
	c.stopPlayer(errLeft)
}

// drain waits for either side to close the connection.
func (c *playerConn) drain() {
	for {
		c.readLimit.N = readSize
		if _, err := c.in.Discard(1); errors.Is(err, os.ErrDeadlineExceeded) {
			_ = c.socket.SetReadDeadline(time.Time{}) // if it fails, so does the read
		} else if err != nil {
			return
		}
		_, _ = c.in.Discard(c.in.Buffered())
	}
}

// awaitRequest reports whether a request starts before the connection has been
// idle for the session timeout (3.2.6.2).
func (s *Server) awaitRequest(c *playerConn) bool {
	c.readLimit.N = maxHeadSize
	for since := time.Now(); ; {
		limit := s.opts.SessionTimeout
		if c.testing {
			limit = pipelineTest
		}
		if c.socket.SetReadDeadline(time.Now().Add(limit-awake.Since(since))) != nil || s.ctx.Err() != nil {
			if c.player != nil && s.ctx.Err() != nil {
				<-c.player.done
			}
			return false
		}
		next, err := c.in.Peek(1)
		switch {
		case err == nil && (next[0] == '\r' || next[0] == '\n'):
			_, _ = c.in.Discard(1) // some clients end a body with these
		case !errors.Is(err, os.ErrDeadlineExceeded):
			return err == nil
		case c.testing:
			c.endTest() // 3.2.6.1
		case c.player != nil && c.player.lastActive().After(since):
			since = c.player.lastActive()
		case s.ctx.Err() == nil:
			return false
		}
	}
}

// next reads a request and responds to it.
func (s *Server) next(c *playerConn) {
	deadline := time.Now().Add(requestTimeout)
	_ = c.socket.SetReadDeadline(deadline) // if it fails, so does the read
	r, err := http.ReadRequest(c.in)
	switch {
	case err != nil && c.readLimit.N == 0:
		err = refusal(http.StatusRequestHeaderFieldsTooLarge, fmt.Errorf("the request's head is larger than the limit of %d bytes", maxHeadSize))
	case errors.Is(err, os.ErrDeadlineExceeded), err != nil && !time.Now().Before(deadline): // half a line is reported as malformed
		err = refusal(http.StatusRequestTimeout, fmt.Errorf("the request took longer than the limit of %v", requestTimeout))
	case errors.Is(err, io.ErrUnexpectedEOF):
		err = refusal(http.StatusBadRequest, errors.New("the request is cut off"))
	case err != nil:
		err = refusal(http.StatusBadRequest, errors.New("the request is not valid HTTP")) // the cause may quote a login
	case c.backedUp():
		err = refusal(http.StatusTooManyRequests, fmt.Errorf("more than the limit of %d requests wait for the stream to end", maxPending))
	}
	if err != nil {
		r = &http.Request{Close: true}
	}
	r.RemoteAddr, c.readLimit.N = c.remote, 2*maxBodySize // with room for chunked encoding
	x := s.newExchange(r.WithContext(s.ctx))
	x.conn = c
	if err != nil {
		c.stopPlayer(errBadRequest)
		x.refuse(err)
	} else {
		s.answer(x)
	}
	// Any request but the one that started a pipeline test ends it.
	if x.kind != kindPipeline || c.last {
		c.endTest()
	}
}

// endTest ends the response to a first Pipeline request, and reports whether
// that was still open.
func (c *playerConn) endTest() bool {
	was := c.testing
	c.testing = false
	if was {
		c.end()
	}
	return was
}

func (c *playerConn) stopPlayer(cause error) {
	if c.player != nil {
		c.player.stop(cause)
		<-c.player.done
	}
}

// requireIdle ends any pipeline test, and returns an error if the connection is
// still streaming.
func (c *playerConn) requireIdle() error {
	if c == nil {
		return nil
	}
	c.endTest()
	if c.player != nil && !awaitEnd(c.player.done) {
		return refusal(http.StatusForbidden, errors.New("this connection is already streaming"))
	}
	return nil
}

// pointOf returns the point of the connection's first request, and refuses any
// other path. The handlers in front of the server do not see later requests, and
// might have refused or rewritten that path.
func (c *playerConn) pointOf(r *http.Request) (string, error) {
	if sentPath(r) != c.path {
		r.Close = true
		return "", refusal(http.StatusMisdirectedRequest, errors.New("another URL needs another connection"))
	}
	return c.point, nil
}

func sentPath(r *http.Request) string {
	if u, err := url.ParseRequestURI(r.RequestURI); err == nil {
		return u.Path
	}
	return r.RequestURI
}
