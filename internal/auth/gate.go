// Package auth checks the Digest, Basic and NTLMv2 logins of encoders and players.
package auth

import (
	"encoding/base64"
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/auth/ntlm"
	"github.com/wmbridge/wmbridge/internal/auth/passhash"
)

const realm = passhash.Realm

// errWrongLogin is the one answer to an unknown name and to a wrong password.
var errWrongLogin = errors.New("wrong name or password")

// Gate is a bridge.Gate over a fixed list of users. An action takes a login once
// some user may do it, and is open to all until then. It is safe for concurrent
// use.
type Gate struct {
	log     *slog.Logger
	users   directory
	guarded map[bridge.Action]bool

	// mu is held across a whole check, so that guesses sent side by side can't
	// overdraw the throttle.
	mu         sync.Mutex
	nonces     *nonces
	handshakes handshakes
	throttle   *throttle
}

// New returns a gate for users. Failed logins go to log, which may be nil.
func New(users []User, log *slog.Logger) *Gate {
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	g := &Gate{
		log: log, users: newDirectory(users), guarded: make(map[bridge.Action]bool),
		nonces: newNonces(), handshakes: newHandshakes(), throttle: newThrottle(),
	}
	for _, u := range users {
		for _, action := range u.Can {
			g.guarded[action] = true
		}
	}
	return g
}

// Admit implements bridge.Gate.
func (g *Gate) Admit(r bridge.Request) error {
	if !g.guarded[r.Action] {
		return nil
	}
	user, err := g.logIn(r)
	if err != nil {
		return err
	}
	return user.permit(r)
}

// logIn is identify, with the lock and the log.
func (g *Gate) logIn(r bridge.Request) (*account, error) {
	g.mu.Lock()
	user, err := g.identify(r)
	g.mu.Unlock()

	// The name is left out of the log: people type their password in its place.
	if login, ok := errors.AsType[*bridge.LoginError](err); ok && login.Reason != "" {
		g.log.Warn("login failed", "point", r.Point, "peer", r.Peer, "reason", login.Reason)
	}
	return user, err
}

// identify returns the user who sent r.
func (g *Gate) identify(r bridge.Request) (*account, error) {
	if r.Authorization == "" {
		return nil, g.challenge(r, nil, false)
	}
	address := r.Peer.Address.Addr()
	if err := g.throttle.check(address); err != nil {
		return nil, err
	}
	login, err := parseLogin(r)
	if n := login.ntlm.Negotiate; n != nil {
		token := base64.StdEncoding.EncodeToString(n.Challenge(g.handshakes.begin(r.Peer.Address)))
		return nil, &bridge.LoginError{Challenges: []string{login.ntlmScheme + " " + token}}
	}
	if login.ntlm.Authenticate != nil {
		login.ntlmNonce, err = g.handshakes.end(r.Peer.Address)
	}
	var user *account
	if err == nil {
		user, err = g.users.verify(login)
	}
	if err != nil {
		g.throttle.fail(address)
		return nil, g.challenge(r, err, false)
	}
	if d := login.digest; d != nil {
		// RTSP clients repeat one count for as long as they are connected.
		counted := d.QOP != "" && r.Peer.Protocol != "rtsp"
		if err := g.nonces.use(d.Nonce, r.Peer.Address, login.count, counted); err != nil {
			return nil, g.challenge(r, err, true)
		}
	}
	return user, nil
}

// challenge asks for a login. Cause is nil if none was sent, and stale says
// that the password was right.
func (g *Gate) challenge(r bridge.Request, cause error, stale bool) error {
	digest := fmt.Sprintf(`Digest realm=%q, nonce=%q, algorithm=MD5, qop="auth"`, realm, g.nonces.issue(r.Peer.Address.Addr()))
	if stale {
		digest += ", stale=true"
	}
	login := &bridge.LoginError{Challenges: []string{digest, fmt.Sprintf("Basic realm=%q", realm)}}
	if cause != nil {
		login.Reason = cause.Error()
	}
	// A client is not offered again what it can't do, so that it may fall back.
	if takesNTLM(r) && !errors.Is(cause, ntlm.ErrOld) {
		if !errors.Is(cause, ntlm.ErrNotNTLM) {
			login.Challenges = append(login.Challenges, "Negotiate")
		}
		login.Challenges = append(login.Challenges, "NTLM")
	}
	return login
}
