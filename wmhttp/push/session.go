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

// session is the state of one push-id (3.2.1). It outlives connections. At most
// one connection at a time, the holder, writes to it.
type session struct {
	origin netip.Addr // where the first PushSetup came from

	server  *Server
	id      string
	name    string
	point   *bridge.Point
	release func(destroy bool)
	changed chan struct{} // wakes the watch goroutine

	mu      sync.Mutex
	peer    bridge.Peer
	destroy bool
	holder  *conn
	// grantCtx ends when the Gate revokes grant.
	grant          auth.Grant
	grantCtx       context.Context
	cancelGrantCtx context.CancelFunc
	// One of two timeouts runs from lastActive. It is Idle-Timeout if inRequest,
	// which stays set when the connection drops, and otherwise
	// Inactivity-Timeout.
	inRequest  bool
	lastActive time.Time
	ending     *reply // non-nil once the session has ended

	source     *bridge.Source // nil before the first PushStart
	feed       *asftrack.Feed
	machine    machine
	packetSize int // zero before the first header
}

func newSession(s *Server, id string, setup Setup, peer bridge.Peer, point *bridge.Point, release func(bool)) *session {
	return &session{
		server: s, id: id, name: setup.Point, point: point, release: release, changed: make(chan struct{}, 1),
		peer: peer, destroy: setup.AutoDestroy, lastActive: time.Now(),
	}
}

// authorize ties the session's lifetime to grant. Once s is in the table, the
// caller must hold s.mu.
func (s *session) authorize(grant auth.Grant) {
	if s.cancelGrantCtx != nil {
		s.cancelGrantCtx()
	}
	s.grant, s.peer.User = grant, grant.Name()
	s.grantCtx, s.cancelGrantCtx = grant.Context(context.Background())
	s.wake()
}

// setUpAgain replies to a PushSetup with the id of s, or returns nil if s has
// ended.
func (s *session) setUpAgain(setup Setup, grant auth.Grant) *reply {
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

// attach makes c the holder, or returns the reply that refuses it.
func (s *session) attach(c *conn, peer bridge.Peer) *reply {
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

// displace evicts the holder in favour of a new request, if it has been silent
// for bridge.TakeoverAfter. Section 3.2.5.2 refuses any request while a
// PushStart runs, but after a network outage that PushStart is dead without the
// server knowing.
func (s *session) displace() *reply {
	if s.holder == nil {
		return nil
	}
	if awake.Since(s.lastActive) < bridge.TakeoverAfter {
		return refusal(http.StatusConflict, errors.New("the session is already streaming on another connection"))
	}
	s.holder.interrupt(refusal(http.StatusConflict, errSuperseded))
	s.holder = nil
	return nil
}

// hold records the start of a PushStart on c, or its end if c is nil. It reports
// whether s is still in the table.
func (s *session) hold(c *conn) bool {
	s.holder, s.inRequest, s.lastActive = c, c != nil, time.Now()
	s.wake()
	return s.server.sessions.mark(s, c != nil)
}

// detach replies to a PushStart whose body has been read to its end (3.2.5.2.1).
func (s *session) detach(c *conn) *reply {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.holder != c {
		return c.interruption()
	}
	s.hold(nil)
	return accepted(s.id)
}

// drop records that c broke during a PushStart. The Idle-Timeout keeps running,
// and the encoder may resume until it expires (3.2.7.1).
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
