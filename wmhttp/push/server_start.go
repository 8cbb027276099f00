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

// settleTime is how long the server waits for more bytes after the last $E,
// before it replies to a request whose body is incomplete.
const settleTime = 250 * time.Millisecond

// start attaches a PushStart to its session (3.2.5.2). The push-id stands in for
// the credentials that created the session, for as long as that user may push.
func (s *Server) start(r *request) (*session, *reply) {
	session := s.sessions.find(r.ids, r.point)
	if session == nil {
		return s.startAnew(r)
	}
	// Ask the Gate about a new address, since not every Gate's grants can be
	// checked again.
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

// startAnew creates a session for a PushStart that matches none, as Windows
// Media Services does (product note 13). This happens when the server restarts
// between an encoder's requests. The session never uses a push-id that this
// server did not issue.
func (s *Server) startAnew(r *request) (*session, *reply) {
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

func checkLength(r *request) *reply {
	if r.head.ContentLength == 0 && r.head.Header.Get("Content-Length") == "" {
		return refusal(http.StatusLengthRequired, errors.New("the PushStart has no Content-Length"))
	}
	return nil
}

// receive reads the body of a PushStart into its session. It returns nil if no
// reply should be sent.
func receive(r *request, s *session) *reply {
	c := r.conn
	c.sendContinue(r.head)
	c.readUntil(time.Time{}) // session.watch enforces the timeouts
	packets := framing.NewReader(r.body)
	for {
		r.body.skipLastFiller()
		before := r.body.count
		t, payload, err := packets.Read()
		var ending *reply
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

// settle waits to see what the encoder does after its last $E. It may fill up
// the request, wait for a reply, disconnect, or start a new request. In the last
// case settle returns nil, since the encoder would take a reply for that of the
// new request.
func settle(r *request, packets *framing.Reader, done *reply) *reply {
	c := r.conn
	for limit := time.Now().Add(headTimeout); !r.body.done && time.Now().Before(limit); {
		c.readUntil(time.Now().Add(settleTime))
		if !r.body.chunked {
			next, err := c.in.Peek(1)
			if err != nil {
				// An encoder that stays silent has abandoned the rest of its
				// request.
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
