package push

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/framing"
)

// settleTime is how long the server listens behind the last $E before it
// answers a request whose body is not used up.
const settleTime = 250 * time.Millisecond

// start gives a PushStart its session (3.2.5.2). The push-id of a session stands
// for the login that made it, for as long as that has the right to push.
func (s *Server) start(r *request) (*session, *answer) {
	session := s.sessions.find(r.ids, r.point)
	if session == nil {
		return s.startAnew(r)
	}
	// Any Gate can bar a new address, even one whose grants can't be checked again.
	if r.peer.Address.Addr() != session.origin {
		r.head.Header.Del("Authorization")
		if refused := s.admit(r); refused != nil && refused.status != http.StatusUnauthorized {
			return nil, refused
		}
	}
	if refused := checkLength(r); refused != nil {
		return nil, refused
	}
	return session, session.attach(r.conn, r.peer)
}

// startAnew makes a session for a PushStart that names none, as Windows Media Services
// does (product note 13). An encoder sends one when the server has restarted between
// its requests. The session never takes a push-id that the encoder has made up.
func (s *Server) startAnew(r *request) (*session, *answer) {
	if refused := cmp.Or(s.admit(r), checkLength(r)); refused != nil {
		return nil, refused
	}
	id, _ := s.chooseID(r.ids)
	session, refused := s.open(r, Setup{Point: r.point}, id)
	if refused != nil {
		return nil, refused
	}
	return session, session.attach(r.conn, r.peer)
}

func checkLength(r *request) *answer {
	if r.head.ContentLength == 0 && r.head.Header.Get("Content-Length") == "" {
		return refusal(http.StatusLengthRequired, errors.New("the PushStart has no Content-Length"))
	}
	return nil
}

// receive reads the body of a PushStart into its session. It returns nil if
// nobody waits for an answer.
func receive(r *request, s *session) *answer {
	c := r.conn
	c.invite(r.head)
	c.readUntil(time.Time{}) // the session keeps the time
	packets := framing.NewReader(r.body)
	for {
		r.body.skipLastFiller()
		before := r.body.count
		t, payload, err := packets.Read()
		var ending *answer
		switch {
		case err == nil:
			ending = s.take(c, t, payload)
		case c.interruption() != nil:
			return c.interruption()
		case c.broken:
			if n := r.body.count - before; n > 0 && n < framing.HeaderSize {
				err = fmt.Errorf("a framing header is cut off: %w", err)
			}
			s.drop(c, err)
			return nil
		case errors.Is(err, io.EOF):
			return s.detach(c)
		case r.body.done:
			ending = refusal(http.StatusBadRequest, fmt.Errorf("the request's body ends inside a packet: %w", err))
		default:
			ending = refusal(http.StatusBadRequest, err)
		}
		if ending == nil {
			continue
		}
		s.end(c, ending)
		if ending.status == http.StatusNoContent {
			return settle(r, packets, accepted(s.id))
		}
		return ending
	}
}

// settle finds out what the encoder does behind its last $E: it may fill the
// request, wait for an answer, hang up, or begin a new request. Only in the last
// case is there no answer, which it would take for that of the new request.
func settle(r *request, packets *framing.Reader, done *answer) *answer {
	c := r.conn
	for limit := time.Now().Add(headTimeout); !r.body.done && time.Now().Before(limit); {
		c.readUntil(time.Now().Add(settleTime))
		if !r.body.chunked {
			next, err := c.in.Peek(1)
			if err != nil {
				// A quiet encoder has given up the rest of its request.
				r.body.done = errors.Is(err, os.ErrDeadlineExceeded)
				break
			}
			if !framing.Starts(next[0]) {
				return nil
			}
			c.readUntil(limit)
		}
		t, _, err := packets.Read()
		if err != nil {
			break
		}
		if t != framing.Filler && t != framing.End {
			return refusal(http.StatusBadRequest, fmt.Errorf("%v came after the end of the stream", t))
		}
	}
	return done
}
