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
	// goodbyeTimeout is how long the players of a server that closes get for their $E.
	goodbyeTimeout = time.Second
)

var (
	errLeft       = errors.New("the player closed the connection")
	errBadRequest = errors.New("the player sent a bad request")
)

// attend answers the further requests of a link, until it closes.
func (s *Server) attend(l *link) {
	defer s.wg.Done()
	defer context.AfterFunc(s.ctx, func() {
		// This ends the wait of a link with no player, and changes nothing for others.
		_ = l.conn.SetReadDeadline(time.Now())
		time.AfterFunc(goodbyeTimeout, func() { l.conn.Close() })
	})()
	for !l.last && s.awaitRequest(l) {
		s.next(l)
	}
	if l.last && l.conn.SetReadDeadline(time.Time{}) == nil {
		l.drain()
	}
	l.conn.Close()
	l.stopPlayer(errLeft)
}

// drain waits for either side to close the connection.
func (l *link) drain() {
	for {
		l.allowance.N = readSize
		if _, err := l.in.Discard(1); errors.Is(err, os.ErrDeadlineExceeded) {
			_ = l.conn.SetReadDeadline(time.Time{}) // if it fails, so does the read
		} else if err != nil {
			return
		}
		_, _ = l.in.Discard(l.in.Buffered())
	}
}

// awaitRequest reports whether a request begins before the link has been idle for
// the session timeout (3.2.6.2).
func (s *Server) awaitRequest(l *link) bool {
	l.allowance.N = maxHeadSize
	for since := time.Now(); ; {
		limit := s.opts.SessionTimeout
		if l.testing {
			limit = pipelineTest
		}
		if l.conn.SetReadDeadline(time.Now().Add(limit-awake.Since(since))) != nil || s.ctx.Err() != nil {
			if l.player != nil && s.ctx.Err() != nil {
				<-l.player.done
			}
			return false
		}
		next, err := l.in.Peek(1)
		switch {
		case err == nil && (next[0] == '\r' || next[0] == '\n'):
			_, _ = l.in.Discard(1) // some clients end a body with these
		case !errors.Is(err, os.ErrDeadlineExceeded):
			return err == nil
		case l.testing:
			l.endTest() // 3.2.6.1
		case l.player != nil && l.player.lastActive().After(since):
			since = l.player.lastActive()
		case s.ctx.Err() == nil:
			return false
		}
	}
}

// next reads a request and answers it.
func (s *Server) next(l *link) {
	deadline := time.Now().Add(requestTimeout)
	_ = l.conn.SetReadDeadline(deadline) // if it fails, so does the read
	r, err := http.ReadRequest(l.in)
	switch {
	case err != nil && l.allowance.N == 0:
		err = refusal(http.StatusRequestHeaderFieldsTooLarge, fmt.Errorf("the request's head is larger than the limit of %d bytes", maxHeadSize))
	case errors.Is(err, os.ErrDeadlineExceeded), err != nil && !time.Now().Before(deadline): // half a line is reported as malformed
		err = refusal(http.StatusRequestTimeout, fmt.Errorf("the request took longer than the limit of %v", requestTimeout))
	case errors.Is(err, io.ErrUnexpectedEOF):
		err = refusal(http.StatusBadRequest, errors.New("the request is cut off"))
	case err != nil:
		err = refusal(http.StatusBadRequest, errors.New("the request is not valid HTTP")) // the cause may quote a login
	case l.backedUp():
		err = refusal(http.StatusTooManyRequests, fmt.Errorf("more than the limit of %d requests wait for the stream to end", maxPending))
	}
	if err != nil {
		r = &http.Request{Close: true}
	}
	r.RemoteAddr, l.allowance.N = l.remote, 2*maxBodySize // with room for the lines of chunks
	x := s.newExchange(r.WithContext(s.ctx))
	x.link = l
	if err != nil {
		l.stopPlayer(errBadRequest)
		x.refuse(err)
	} else {
		s.answer(x)
	}
	// Only the request that began a test leaves it open.
	if x.kind != kindPipeline || l.last {
		l.endTest()
	}
}

// endTest ends the answer to a first Pipeline request, and reports whether that
// was still open.
func (l *link) endTest() bool {
	was := l.testing
	if l.testing = false; was {
		l.end()
	}
	return was
}

func (l *link) stopPlayer(cause error) {
	if l.player != nil {
		l.player.stop(cause)
		<-l.player.done
	}
}

// vacate makes sure that no body is open, for a request that needs the link.
func (l *link) vacate() error {
	if l == nil {
		return nil
	}
	l.endTest()
	if l.player != nil && !awaitEnd(l.player.done) {
		return refusal(http.StatusForbidden, errors.New("this connection is already streaming"))
	}
	return nil
}

// pointOf keeps a link to its first point. The handlers in front of the server
// have not seen the later requests, and might refuse or rewrite another path.
func (l *link) pointOf(r *http.Request) (string, error) {
	if sentPath(r) != l.path {
		r.Close = true
		return "", refusal(http.StatusMisdirectedRequest, errors.New("another URL needs another connection"))
	}
	return l.point, nil
}

func sentPath(r *http.Request) string {
	if u, err := url.ParseRequestURI(r.RequestURI); err == nil {
		return u.Path
	}
	return r.RequestURI
}
