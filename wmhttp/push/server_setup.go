package push

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// setUp answers a PushSetup (3.2.5.1).
func (s *Server) setUp(r *request) *reply {
	text, refused := readSetup(r)
	if refused != nil {
		return refused
	}
	session := s.sessions.find(r.ids, r.point)
	id, known := s.chooseID(r.ids)
	if session != nil {
		id = session.id
	}
	// Authorize before Open, and so before any redirect, because Open may create
	// a point.
	if refused := s.admit(r); refused != nil {
		if refused.status == http.StatusUnauthorized {
			refused.id = id // as in 4.8; no session is stored, so the id grants nothing
		}
		return refused
	}
	setup, err := parseSetup(text)
	if err != nil {
		return refusal(http.StatusBadRequest, err)
	}
	setup.Point = r.point
	if session != nil {
		if a := session.setUpAgain(setup, r.grant); a != nil {
			return a
		}
	}
	if !known {
		return &reply{
			status: http.StatusBadRequest, id: noID,
			cause: errors.New("this server never issued the push-id, or has restarted since: connect again"),
		}
	}
	_, refused = s.open(r, setup, id)
	return cmp.Or(refused, accepted(id))
}

func readSetup(r *request) (string, *reply) {
	tooLarge := refusal(http.StatusRequestEntityTooLarge,
		fmt.Errorf("the body of the PushSetup is over the limit of %d bytes", maxSetupSize))
	if r.head.ContentLength > maxSetupSize {
		return "", tooLarge
	}
	r.conn.sendContinue(r.head)
	r.conn.readUntil(time.Now().Add(headTimeout))
	b, err := io.ReadAll(io.LimitReader(r.body, maxSetupSize+1))
	if err != nil {
		return "", cmp.Or(r.conn.interruption(), unreadable("the body of the PushSetup", err))
	}
	if len(b) > maxSetupSize {
		return "", tooLarge
	}
	return string(b), nil
}

// chooseID returns the id for a new session. It reuses an id from the request if
// this server issued it and no session has it, and otherwise issues a new one.
// known is false if the request has ids, and each is neither "0" nor issued by
// this server.
func (s *Server) chooseID(ids []string) (id string, known bool) {
	known = len(ids) == 0 || slices.Contains(ids, noID)
	for _, id := range ids {
		if s.idSigner.issued(id) {
			if !s.sessions.has(id) {
				return id, true
			}
			known = true
		}
	}
	return s.idSigner.issue(), known
}

// open starts a session (3.2.3), or returns the reply that refuses it.
func (s *Server) open(r *request, setup Setup, id string) (*session, *reply) {
	point, release, err := s.opts.Points.Open(setup)
	if to, ok := errors.AsType[*Redirect](err); ok {
		a := &reply{status: http.StatusFound, cause: to, location: to.URL}
		if to.Proxy {
			a.status = http.StatusUseProxy
		}
		return nil, a
	}
	if errors.Is(err, bridge.ErrNoPoint) {
		return nil, refusal(http.StatusNotFound, err)
	}
	if err != nil {
		return nil, refusal(http.StatusServiceUnavailable, err)
	}
	session := newSession(s, id, setup, r.peer, point, release)
	session.origin = r.peer.Address.Addr()
	session.authorize(r.grant)
	if err = point.Available(); err == nil {
		err = s.enter(session)
	}
	if err != nil {
		session.cancelGrantCtx()
		release(false)
		return nil, unavailable(err)
	}
	s.running.Go(session.watch)
	return session, nil
}

func (s *Server) enter(session *session) error {
	evicted, err := s.sessions.add(session)
	if evicted != nil {
		evicted.end(nil, refusal(http.StatusServiceUnavailable, errEvicted))
	}
	return err
}
