package push

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
	"github.com/wmbridge/wmbridge/internal/lib/awake"
)

var errSuperseded = errors.New("a newer request of the same session took over from this silent one")

// session is the state behind a push-id (3.2.1). It outlives connections, and
// at most one of them, the holder, feeds it at a time.
type session struct {
	origin netip.Addr // where the first PushSetup came from

	server  *Server
	id      string
	name    string
	point   *bridge.Point
	release func(destroy bool)
	changed chan struct{} // wakes the watcher

	mu      sync.Mutex
	peer    bridge.Peer
	destroy bool
	holder  *conn
	// right ends when the Gate revokes grant.
	grant        auth.Grant
	right        context.Context
	unwatchRight context.CancelFunc
	// One of the two timers runs, from heard: Idle-Timeout if inRequest, which
	// stays set when the connection drops, and else Inactivity-Timeout.
	inRequest bool
	heard     time.Time
	ending    *answer // why the session is over

	source     *bridge.Source // nil before the first PushStart
	feed       *asftrack.Feed
	machine    machine
	packetSize int // zero before the first header
}

func newSession(s *Server, id string, setup Setup, peer bridge.Peer, point *bridge.Point, release func(bool)) *session {
	return &session{
		server: s, id: id, name: setup.Point, point: point, release: release, changed: make(chan struct{}, 1),
		peer: peer, destroy: setup.AutoDestroy, heard: time.Now(),
	}
}

// authorize makes s last for as long as grant does. It needs the lock once s is in the table.
func (s *session) authorize(grant auth.Grant) {
	if s.unwatchRight != nil {
		s.unwatchRight()
	}
	s.grant, s.peer.User = grant, grant.Name()
	s.right, s.unwatchRight = grant.Context(context.Background())
	s.wake()
}

// setUpAgain answers a PushSetup that names s, or returns nil if s is over.
func (s *session) setUpAgain(setup Setup, grant auth.Grant) *answer {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ending != nil {
		return nil
	}
	if refused := s.displace(); refused != nil {
		return refused
	}
	if s.source == nil {
		if err := s.point.Available(); err != nil {
			return unavailable(err)
		}
	}
	s.destroy = s.destroy || setup.AutoDestroy
	s.authorize(grant)
	s.hold(nil)
	return accepted(s.id)
}

// attach makes c the holder, or returns why not.
func (s *session) attach(c *conn, peer bridge.Peer) *answer {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ending != nil {
		return refusal(http.StatusBadRequest, errors.New("the session has ended: send a PushSetup first"))
	}
	grant := s.grant.From(peer.Address.Addr())
	if err := grant.Check(); err != nil {
		return refusal(http.StatusForbidden, err)
	}
	peer.User = grant.Name()
	if refused := s.displace(); refused != nil {
		return refused
	}
	if s.source == nil {
		source, err := s.point.Claim(peer)
		if err != nil {
			return unavailable(err)
		}
		s.source, s.feed = source, asftrack.NewFeed(source)
	}
	resumed := s.inRequest
	if !s.hold(c) {
		s.holder = nil
		return unavailable(errEvicted)
	}
	s.peer = peer
	s.authorize(grant)
	s.machine.startRequest()
	if resumed {
		s.log().Info("push resumed")
	}
	return nil
}

// displace makes way for a new request. 3.2.5.2 always refuses one while a
// PushStart runs, but after an outage that one is dead, and nothing says so.
func (s *session) displace() *answer {
	if s.holder == nil {
		return nil
	}
	if awake.Since(s.heard) < bridge.TakeoverAfter {
		return refusal(http.StatusConflict, errors.New("the session is already streaming on another connection"))
	}
	s.holder.interrupt(refusal(http.StatusConflict, errSuperseded))
	s.holder = nil
	return nil
}

// hold starts a PushStart on c, or with nil the time between requests. It
// reports whether s is still in the table.
func (s *session) hold(c *conn) bool {
	s.holder, s.inRequest, s.heard = c, c != nil, time.Now()
	s.wake()
	return s.server.sessions.mark(s, c != nil)
}

// detach answers a PushStart whose body is used up (3.2.5.2.1).
func (s *session) detach(c *conn) *answer {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.holder != c {
		return c.interruption()
	}
	s.hold(nil)
	return accepted(s.id)
}

// drop notes that c broke inside a PushStart. 3.2.7.1: the Idle-Timeout runs on,
// and until then the encoder may resume.
func (s *session) drop(c *conn, cause error) {
	s.mu.Lock()
	if s.holder != c {
		s.mu.Unlock()
		return
	}
	s.holder = nil
	s.server.sessions.mark(s, false)
	s.source.Pause()
	log, peer := s.log(), s.peer
	s.mu.Unlock()

	log.Warn("push lost its connection", "error", cause)
	s.server.opts.OnError(s.name, fmt.Errorf("push from %s lost its connection: %w", peer.Address, cause))
}
