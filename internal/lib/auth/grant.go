package auth

import (
	"context"
	"net/netip"
	"sync"

	"github.com/wmbridge/wmbridge/bridge"
)

// Identity is an authenticated user. The zero value is a peer with no login.
type Identity struct{ account *account }

// Name returns the user's name as the settings spell it, or "".
func (i Identity) Name() string {
	if i.account == nil {
		return ""
	}
	return i.account.name
}

// Grant is the right that a request was admitted with. A session keeps it, since new
// rules can take the right away. The zero value is never revoked.
type Grant struct {
	Identity
	gate    *Gate
	address netip.Addr
	action  bridge.Action
	point   string
}

// Granter is a bridge.Gate whose rules can change.
type Granter interface {
	bridge.Gate
	// Grant is like Admit, and also returns the right that it has checked.
	Grant(bridge.Request) (Grant, error)
}

// Admit asks any gate about a request. A nil gate admits all. The Grant is zero unless the
// gate is a Granter.
func Admit(gate bridge.Gate, r bridge.Request) (Grant, error) {
	switch gate := gate.(type) {
	case nil:
		return Grant{}, nil
	case Granter:
		return gate.Grant(r)
	default:
		return Grant{}, gate.Admit(r)
	}
}

// From returns the same grant for a peer that has moved to another address.
func (g Grant) From(address netip.Addr) Grant {
	g.address = address
	return g
}

// Check returns an error if the rules in force no longer give the right.
func (g Grant) Check() error {
	if g.gate == nil {
		return nil
	}
	p := g.gate.policy.Load()
	if err := p.checkAddress(g.action, g.address); err != nil || !p.requiresLogin(g.action) {
		return err
	}
	return p.permit(g.Identity, g.action, g.point)
}

// Context returns a context that also ends when the right is lost, with a
// *RevokedError as its cause. It must be cancelled.
func (g Grant) Context(parent context.Context) (context.Context, context.CancelFunc) {
	if g.gate == nil {
		return context.WithCancel(parent)
	}
	return g.gate.ContextWhile(parent, g.Check)
}

// RevokedError ends a session whose peer has lost its right.
type RevokedError struct{ cause error }

func (e *RevokedError) Error() string { return "the settings have changed: " + e.cause.Error() }

// ContextWhile returns a context that also ends once check fails, with a *RevokedError as
// its cause. Check is called now and after each SetRules. The context must be cancelled.
func (g *Gate) ContextWhile(parent context.Context, check func() error) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(parent)
	s := &session{check: check, end: cancel}
	g.sessions.add(s) // before the check, so that no change of the rules is missed
	s.recheck()
	return ctx, func() {
		g.sessions.remove(s)
		cancel(nil)
	}
}

// session is a context that is cancelled when its check fails.
type session struct {
	check func() error
	end   context.CancelCauseFunc
}

func (s *session) recheck() {
	if err := s.check(); err != nil {
		s.end(&RevokedError{err})
	}
}

// sessions has an entry for each open session. Each protocol's own limit on sessions
// bounds it.
type sessions struct {
	mu  sync.Mutex
	set map[*session]struct{}
}

func (t *sessions) add(s *session) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.set[s] = struct{}{}
}

func (t *sessions) remove(s *session) {
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.set, s)
}

func (t *sessions) recheck() {
	t.mu.Lock()
	defer t.mu.Unlock()
	for s := range t.set {
		s.recheck()
	}
}
