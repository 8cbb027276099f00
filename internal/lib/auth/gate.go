// Package auth checks the Digest, Basic and NTLMv2 logins of encoders and players.
package auth

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/auth/ntlm"
	"github.com/wmbridge/wmbridge/internal/lib/auth/passhash"
)

const realm = passhash.Realm

// errWrongLogin is the one answer to an unknown name and to a wrong password.
var errWrongLogin = errors.New("wrong name or password")

// Gate is a bridge.Gate over a list of users. An action requires a login once some user
// has the right to it, and is open to all until then. It is safe for concurrent use.
type Gate struct {
	log      *slog.Logger
	policy   atomic.Pointer[policy]
	sessions sessions

	// mu is held across a whole check, so that concurrent guesses can't exceed the rate
	// limit.
	mu         sync.Mutex
	nonces     *nonces
	handshakes handshakes
	throttle   *throttle
}

// New returns a gate for users that allows every address. Failed logins go to log, which
// may be nil.
func New(users []User, log *slog.Logger) *Gate {
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	g := &Gate{
		log: log, sessions: sessions{set: make(map[*session]struct{})},
		nonces: newNonces(), handshakes: newHandshakes(), throttle: newThrottle(),
	}
	g.policy.Store(&policy{})
	g.SetRules(Rules{Users: users})
	return g
}

// SetRules replaces the rules, and revokes the grants that they no longer give. Calls are
// made one at a time.
//
// It never opens an action to all, since a truncated settings file looks like one with no
// users. An action that loses its last user is denied to everyone. An action that loses
// its last network keeps its old networks, and a user who loses the last point keeps the
// old points. The result has a warning for each such case.
func (g *Gate) SetRules(rules Rules) (kept []string) {
	p, kept := newPolicy(rules, g.policy.Load())
	g.policy.Store(p)
	g.sessions.recheck()
	return kept
}

// RequiresLogin reports whether an action requires a login.
func (g *Gate) RequiresLogin(action bridge.Action) bool { return g.policy.Load().requiresLogin(action) }

// RestrictsAddresses reports whether an action may come from only some addresses.
func (g *Gate) RestrictsAddresses(action bridge.Action) bool {
	return len(g.policy.Load().networks[action]) > 0
}

// CheckAddress returns an error if an action may not come from an address.
func (g *Gate) CheckAddress(action bridge.Action, address netip.Addr) error {
	return g.policy.Load().checkAddress(action, address)
}

// Admit implements bridge.Gate.
func (g *Gate) Admit(r bridge.Request) error {
	_, err := g.Grant(r)
	return err
}

// Grant implements Granter. The address is checked before the login is looked at.
func (g *Gate) Grant(r bridge.Request) (Grant, error) {
	p := g.policy.Load()
	grant := Grant{gate: g, address: r.Peer.Address.Addr(), action: r.Action, point: r.Point}
	err := cmp.Or(p.checkAddress(r.Action, grant.address), p.checkHasUsers(r.Action))
	if err == nil && p.requiresLogin(r.Action) {
		if grant.account, err = g.logIn(p.users, r); err == nil {
			err = grant.account.permit(r.Action, r.Point)
		}
	}
	return grant, err
}

// logIn calls identify under the mutex, and logs a failure.
func (g *Gate) logIn(users directory, r bridge.Request) (*account, error) {
	g.mu.Lock()
	user, err := g.identify(users, r)
	g.mu.Unlock()

	// The name is left out of the log: people type their password in its place.
	if login, ok := errors.AsType[*bridge.LoginError](err); ok && login.Reason != "" {
		g.log.Warn("login failed", "point", r.Point, "peer", r.Peer, "reason", login.Reason)
	}
	return user, err
}

// identify returns the user who sent r.
func (g *Gate) identify(users directory, r bridge.Request) (*account, error) {
	if r.Authorization == "" {
		return nil, g.challenge(r, nil, false)
	}
	login, err := parseLogin(r)
	if n := login.ntlm.Negotiate; n != nil { // it names no user, so it is not rate limited
		token := base64.StdEncoding.EncodeToString(n.Challenge(g.handshakes.begin(r.Peer.Address)))
		return nil, &bridge.LoginError{Challenges: []string{login.ntlmScheme + " " + token}}
	}
	if login.ntlm.Authenticate != nil {
		login.ntlmNonce, err = g.handshakes.end(r.Peer.Address)
	}
	user := users.find(login.name)
	try := newAttempt(r, login.name, user)
	var nonce *usage
	if login.digest != nil {
		nonce = g.nonces.usageOf(login.digest.Nonce, r.Peer.Address.Addr())
	}
	try.ownNonce = nonce != nil && nonce.verifiedFor == try.user
	throttled := g.throttle.check(try)
	if throttled != nil && !g.throttle.exempts(try) {
		return nil, throttled
	}
	if err == nil && (!login.matchesAccount(user) || user == users.nobody) {
		err = errWrongLogin
	}
	if err != nil {
		g.throttle.fail(try)
		if try.ownNonce { // someone else may have the nonce, so it loses its exemption
			nonce.verifiedFor = key{}
		}
		// A failed attempt that was exempt from the rate limit gets the same answer as one
		// that was not, so that the answer does not reveal who has logged in.
		return nil, cmp.Or(throttled, g.challenge(r, err, false))
	}
	if d := login.digest; d != nil {
		// RTSP clients repeat one nonce count for as long as they are connected.
		counted := d.QOP != "" && r.Peer.Protocol != "rtsp"
		if err := g.nonces.use(d.Nonce, try.user, r.Peer.Address, login.count, counted); err != nil {
			return nil, g.challenge(r, err, true)
		}
	}
	g.throttle.succeed(try)
	return user, nil
}

// challenge returns the error that asks for a login. Cause is nil if no login was sent.
// Stale means that the password was right, and only the nonce was not.
func (g *Gate) challenge(r bridge.Request, cause error, stale bool) error {
	digest := fmt.Sprintf(`Digest realm=%q, nonce=%q, algorithm=MD5, qop="auth"`, realm, g.nonces.issue(r.Peer.Address.Addr()))
	if stale {
		digest += ", stale=true"
	}
	login := &bridge.LoginError{Challenges: []string{digest, fmt.Sprintf("Basic realm=%q", realm)}}
	if cause != nil {
		login.Reason = cause.Error()
	}
	// A scheme that the client has failed to use is not offered again, so that it may fall
	// back to another.
	if allowsNTLM(r) && !errors.Is(cause, ntlm.ErrOld) {
		if !errors.Is(cause, ntlm.ErrNotNTLM) {
			login.Challenges = append(login.Challenges, "Negotiate")
		}
		login.Challenges = append(login.Challenges, "NTLM")
	}
	return login
}
