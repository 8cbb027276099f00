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

// participant is one peer that has joined a point. A new offer can replace its MSRP session.
type participant struct {
	server *Server
	point  Point
	caller
	origin string        // the o= line of its offers
	dialog *sipua.Dialog // nil if it came by the API
	since  time.Time
	log    *slog.Logger
	skips  atomic.Int64

	ctx       context.Context
	end       context.CancelCauseFunc
	byeCtx    context.Context // ends the wait for the answer to its BYE
	cancelBye context.CancelFunc
	renewed   chan struct{}
	refusals  chan msrp.Status

	// negotiating is held while the terms are replaced, and guards author.
	negotiating sync.Mutex
	author      sdp.Author
	terms       atomic.Pointer[terms]

	// These belong to run.
	cursor uint64
	window chan struct{} // a slot for each message that awaits its response
}

// caller describes who made the first offer.
type caller struct {
	peer    bridge.Peer
	admin   *auth.Grant // nil unless it came by the admin API
	local   bool        // it is on this machine, and is not a proxy
	host    string      // the name by which it reached this server
	address string      // its URI, if it has one
}

func (s *Server) newParticipant(point Point, c caller, origin string) *participant {
	p := &participant{
		server: s, point: point, caller: c, origin: origin, since: time.Now(), log: s.opts.Logger.With("point", point.Name, "peer", c.peer),
		renewed: make(chan struct{}, 1), refusals: make(chan msrp.Status, 1), window: make(chan struct{}, msrp.MaxUnsettled),
	}
	p.ctx, p.end = context.WithCancelCause(s.ctx)
	_, p.cursor, _ = point.Cues.Since(math.MaxUint64)
	return p
}

// join answers the first offer, and starts the participant.
func (p *participant) join(offer *sdp.Description, user auth.Identity) (string, error) {
	answer, err := p.negotiate(offer, user)
	if err == nil {
		if err = p.server.start(p); err != nil {
			p.current().session.Close()
		}
	}
	if err != nil {
		p.end(err)
		return "", err
	}
	return answer, nil
}

func (p *participant) current() *terms { return p.terms.Load() }

func (p *participant) run() {
	defer p.cancelBye()
	granted, unwatch := p.server.opts.Gate.ContextWhile(p.ctx, p.mayStay)
	defer unwatch()
	context.AfterFunc(granted, func() { p.end(context.Cause(granted)) })
	connected := sync.OnceFunc(func() {
		if p.dialog != nil {
			p.dialog.Flow.HoldFor(p.ctx)
		}
	})
	for p.ctx.Err() == nil {
		p.serve(p.current().session, connected)
	}
	why := context.Cause(p.ctx)
	p.log.Info("MSRP session ended", "reason", why)
	p.negotiating.Lock()
	if !errors.Is(why, errBye) {
		p.current().session.HangUp()
	}
	p.current().session.Close()
	p.negotiating.Unlock()
	if p.dialog != nil && !errors.Is(why, errBye) {
		_, _ = p.dialog.Do(p.byeCtx, sip.BYE, nil) // The session is over whatever the answer.
	}
	p.server.remove(p)
}

// serve runs one session. It returns when the participant has ended or has a new session.
func (p *participant) serve(session *msrp.Session, connected func()) {
	select {
	case <-session.Bound():
		connected()
		p.server.setWaiting(p, false)
		p.log.Info("MSRP session started", "user", p.userName(), "direction", p.current().direction.Reverse().String())
		p.follow(session)
		p.server.setWaiting(p, true)
	case <-session.Done():
	case <-time.After(connectTimeout):
		p.end(errNotConnected)
	case <-p.point.Removed:
		p.end(errRemoved)
	case <-p.ctx.Done():
	}
	if err := session.Err(); errors.Is(err, msrp.ErrTimeout) {
		p.log.Warn("MSRP session failed", "error", err)
	}
	for timeout := time.After(renewTimeout); p.ctx.Err() == nil && p.current().session == session; {
		select {
		case <-p.renewed:
		case <-timeout:
			p.end(session.Err())
		case <-p.point.Removed:
			p.end(errRemoved)
		case <-p.ctx.Done():
		}
	}
}

// follow sends the point's cues. The feed is their queue, so a slow peer delays nobody.
func (p *participant) follow(session *msrp.Session) {
	for {
		cues, next, more := p.point.Cues.Since(p.cursor)
		if first := next - uint64(len(cues)); first > p.cursor {
			p.log.Warn("an MSRP session is too slow, and has missed cues", "cues", first-p.cursor)
			p.skips.Add(1)
			p.cursor = first
		}
		for _, cue := range cues {
			if !p.send(session, cue) {
				return
			}
			p.cursor++
		}
		select {
		case <-more:
		case refusal := <-p.refusals:
			p.log.Warn("an MSRP peer has refused a cue", "error", refusal)
		case <-session.Done():
			return
		case <-p.point.Removed:
			p.end(errRemoved)
			return
		case <-p.ctx.Done():
			return
		}
	}
}

// send sends a cue, and reports whether the session is still usable.
func (p *participant) send(session *msrp.Session, cue module.Cue) bool {
	t := p.current()
	if !t.direction.Send || t.session != session {
		return t.session == session
	}
	for _, message := range t.writer.Messages(cue.Text, cue.At) {
		select {
		case p.window <- struct{}{}: // A session that ends frees its slots.
		case <-p.ctx.Done():
			return false
		}
		if err := session.Send(msrp.Outgoing{Message: message, Done: p.settled}); err != nil {
			<-p.window
			return session.Err() == nil // If the session is fine, the peer has refused this content type before.
		}
	}
	return true
}

func (p *participant) settled(err error) {
	<-p.window
	if refusal, ok := errors.AsType[msrp.Status](err); ok {
		select {
		case p.refusals <- refusal: // follow logs it, since this callback must not block.
		default:
		}
	}
}
