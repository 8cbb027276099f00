package push

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

// request is a request on a hijacked connection.
type request struct {
	head  *http.Request // whose Body is not used
	body  *body
	conn  *conn
	peer  bridge.Peer
	point string
	ids   []string
	grant auth.Grant // set once the Gate has admitted the request
}

// serve handles requests until the connection closes or can't be reused.
func (s *Server) serve(c *conn, head *http.Request) {
	for head != nil {
		r := &request{
			head: head, body: newBody(c, head), conn: c, ids: pushIDs(head.Header.Values("Cookie")),
			peer: inbound.Peer("push", c.address.String(), head.UserAgent()),
		}
		wait := s.opts.InactivityTimeout // 3.2.6.2 closes the connection too
		if a := s.handle(r); a != nil {
			reusable := a.cause == nil || a.status == http.StatusUnauthorized
			if !c.send(head, a, reusable && r.body.done && !head.Close) {
				return
			}
			if a.cause != nil {
				wait = headTimeout // a refused peer may not keep the connection for long
			}
		}
		var bad *reply
		head, bad = c.nextRequest(wait)
		if bad != nil {
			c.send(r.head, s.refuse(r, bad), false)
		}
	}
}

// handle returns the reply to r, or nil if the encoder has disconnected or
// started another request.
func (s *Server) handle(r *request) *reply {
	if !IsRequest(r.head) {
		return refusal(http.StatusMisdirectedRequest, errors.New("this connection carries a push: use a new one"))
	}
	var err error
	if r.point, err = inbound.PointName(r.head.URL.Path); err != nil {
		return s.refuse(r, refusal(http.StatusBadRequest, err))
	}
	if !encoderAgent.MatchString(r.peer.Agent) {
		err := fmt.Errorf("the User-Agent is %q, and a push needs WMEncoder/N.N", r.peer.Agent)
		return s.refuse(r, refusal(http.StatusBadRequest, err))
	}
	if mediaType(r.head.Header) == setupType {
		return s.refuse(r, s.setUp(r))
	}
	session, refused := s.start(r)
	if refused != nil {
		return s.refuse(r, refused)
	}
	s.protect(r.conn)
	return receive(r, session)
}

// refuse logs a if it is a redirect or an error, and returns it. It does not log
// a 401: every login begins with one, and the Gate logs failed logins.
func (s *Server) refuse(r *request, a *reply) *reply {
	switch {
	case a.location != "":
		s.opts.Logger.Info("push redirected", "point", r.point, "source", r.peer, "status", a.status)
	case a.cause != nil && a.status != http.StatusUnauthorized:
		s.opts.Logger.Warn("push refused", "point", r.point, "source", r.peer, "status", a.status, "error", a.cause)
	}
	return a
}

// admit returns nil if the Gate admits r, and records the user in r.
func (s *Server) admit(r *request) *reply {
	grant, err := auth.Admit(s.opts.Gate, bridge.Request{
		Peer: r.peer, Action: bridge.Push, Point: r.point,
		Method: r.head.Method, URI: r.head.RequestURI, Authorization: r.head.Header.Get("Authorization"),
	})
	if login, ok := errors.AsType[*bridge.LoginError](err); ok {
		return &reply{status: http.StatusUnauthorized, cause: err, challenges: login.Challenges}
	}
	if err != nil {
		return refusal(http.StatusForbidden, err)
	}
	r.grant, r.peer.User = grant, grant.Name()
	return nil
}

// unavailable returns the reply for a point that can't be claimed or has been
// taken over.
func unavailable(err error) *reply {
	if _, busy := errors.AsType[*bridge.BusyError](err); busy || errors.Is(err, bridge.ErrReplaced) {
		return refusal(http.StatusConflict, err)
	}
	return refusal(http.StatusServiceUnavailable, err)
}
