package msrp

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
	"github.com/wmbridge/wmbridge/internal/lib/sipua"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/text/msrp"
	"github.com/wmbridge/wmbridge/internal/text/msrp/sdp"
)

const (
	connectTimeout = 30 * time.Second
	// renewTimeout is how long a session that has failed waits for a new offer (RFC 4975 5.4).
	renewTimeout = 10 * time.Second
)

var (
	errBye          = errors.New("the peer has said BYE")
	errRemoved      = errors.New("the point has been removed")
	errNotConnected = fmt.Errorf("the peer has sent no request within %.0f s", connectTimeout.Seconds())
)

// member is one peer's stay with a point. New offers can give it one MSRP session after
// another.
type member struct {
	service *Server
	point   Point
	caller
	origin string        // of its offers
	dialog *sipua.Dialog // nil if it came by the API
	since  time.Time
	log    *slog.Logger
	skips  atomic.Int64

	ctx      context.Context
	end      context.CancelCauseFunc
	lastCtx  context.Context // ends the wait for the answer to its BYE
	abandon  context.CancelFunc
	renewed  chan struct{}
	refusals chan msrp.Status

	// negotiating is held while the terms are replaced, and guards author.
	negotiating sync.Mutex
	author      sdp.Author
	terms       atomic.Pointer[terms]

	// These belong to run.
	cursor uint64
	window chan struct{} // a slot for each message that is not settled
}

// caller is who has made the first offer.
type caller struct {
	peer    bridge.Peer
	admin   *auth.Grant // nil unless it came by the admin API
	local   bool        // it is on this machine, and no proxy
	host    string      // of this server, as it has reached it
	address string      // its URI, if it has one
}

func (s *Server) newMember(point Point, c caller, origin string) *member {
	m := &member{
		service: s, point: point, caller: c, origin: origin, since: time.Now(), log: s.opts.Logger.With("point", point.Name, "peer", c.peer),
		renewed: make(chan struct{}, 1), refusals: make(chan msrp.Status, 1), window: make(chan struct{}, msrp.MaxUnsettled),
	}
	m.ctx, m.end = context.WithCancelCause(s.ctx)
	_, m.cursor, _ = point.Cues.Since(math.MaxUint64)
	return m
}

// join answers the first offer, and starts the member.
func (m *member) join(offer *sdp.Description, user auth.Identity) (string, error) {
	answer, err := m.negotiate(offer, user)
	if err == nil {
		if err = m.service.start(m); err != nil {
			m.now().session.Close()
		}
	}
	if err != nil {
		m.end(err)
		return "", err
	}
	return answer, nil
}

func (m *member) now() *terms { return m.terms.Load() }

func (m *member) run() {
	defer m.abandon()
	granted, unwatch := m.service.opts.Gate.ContextWhile(m.ctx, m.mayStay)
	defer unwatch()
	context.AfterFunc(granted, func() { m.end(context.Cause(granted)) })
	connected := sync.OnceFunc(func() {
		if m.dialog != nil {
			m.dialog.Flow.HoldFor(m.ctx)
		}
	})
	for m.ctx.Err() == nil {
		m.serve(m.now().session, connected)
	}
	why := context.Cause(m.ctx)
	m.log.Info("MSRP session ended", "reason", why)
	m.negotiating.Lock()
	if !errors.Is(why, errBye) {
		m.now().session.HangUp()
	}
	m.now().session.Close()
	m.negotiating.Unlock()
	if m.dialog != nil && !errors.Is(why, errBye) {
		_, _ = m.dialog.Do(m.lastCtx, sip.BYE, nil) // The session is over whatever the answer.
	}
	m.service.remove(m)
}

// serve returns when the member has ended, or has another session.
func (m *member) serve(session *msrp.Session, connected func()) {
	select {
	case <-session.Bound():
		connected()
		m.service.setWaiting(m, false)
		m.log.Info("MSRP session started", "user", m.userName(), "direction", m.now().direction.Reverse().String())
		m.follow(session)
		m.service.setWaiting(m, true)
	case <-session.Done():
	case <-time.After(connectTimeout):
		m.end(errNotConnected)
	case <-m.point.Removed:
		m.end(errRemoved)
	case <-m.ctx.Done():
	}
	if err := session.Err(); errors.Is(err, msrp.ErrTimeout) {
		m.log.Warn("MSRP session failed", "error", err)
	}
	for timeout := time.After(renewTimeout); m.ctx.Err() == nil && m.now().session == session; {
		select {
		case <-m.renewed:
		case <-timeout:
			m.end(session.Err())
		case <-m.point.Removed:
			m.end(errRemoved)
		case <-m.ctx.Done():
		}
	}
}

// follow sends the point's cues. The feed is their queue, so a slow peer delays nobody.
func (m *member) follow(session *msrp.Session) {
	for {
		cues, next, more := m.point.Cues.Since(m.cursor)
		if first := next - uint64(len(cues)); first > m.cursor {
			m.log.Warn("an MSRP session is too slow, and has missed cues", "cues", first-m.cursor)
			m.skips.Add(1)
			m.cursor = first
		}
		for _, cue := range cues {
			if !m.send(session, cue) {
				return
			}
			m.cursor++
		}
		select {
		case <-more:
		case refusal := <-m.refusals:
			m.log.Warn("an MSRP peer has refused a cue", "error", refusal)
		case <-session.Done():
			return
		case <-m.point.Removed:
			m.end(errRemoved)
			return
		case <-m.ctx.Done():
			return
		}
	}
}

// send reports whether the session goes on.
func (m *member) send(session *msrp.Session, cue module.Cue) bool {
	t := m.now()
	if !t.direction.Send || t.session != session {
		return t.session == session
	}
	for _, message := range t.writer.Messages(cue.Text, cue.At) {
		select {
		case m.window <- struct{}{}: // A session that ends frees its slots.
		case <-m.ctx.Done():
			return false
		}
		if err := session.Send(msrp.Outgoing{Message: message, Done: m.settled}); err != nil {
			<-m.window
			return session.Err() == nil // If so, the peer has refused this type before.
		}
	}
	return true
}

func (m *member) settled(err error) {
	<-m.window
	if refusal, ok := errors.AsType[msrp.Status](err); ok {
		select {
		case m.refusals <- refusal: // for follow to log, since this must not wait
		default:
		}
	}
}
