package auth

import (
	"errors"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
)

// A SIP session logs in once, and then uses several rights for as long as it lasts. Admit
// does not suit that, since a Digest response is valid for only one check.

// Anonymous is the name with which a SIP client answers a challenge when it has no
// login (RFC 3261 22.1).
const Anonymous = "anonymous"

// Identify returns the user who sent a SIP request, or the zero Identity for Anonymous. It
// accepts and offers only Digest (RFC 3261 22). Its errors are those of Admit.
func (g *Gate) Identify(r bridge.Request) (Identity, error) {
	if !strings.HasPrefix(strings.ToLower(r.Authorization), "digest ") {
		r.Authorization = ""
	}
	users := g.policy.Load().users
	if l, err := parseLogin(r); err == nil && l.name == Anonymous && users.accounts[Anonymous] == nil {
		return Identity{}, nil
	}
	user, err := g.logIn(users, r)
	if login, ok := errors.AsType[*bridge.LoginError](err); ok {
		login.Challenges = login.Challenges[:1]
	}
	return Identity{user}, err
}

// Permit returns an error unless a user whom Identify has found still has a right on a point.
func (g *Gate) Permit(who Identity, action bridge.Action, point string) error {
	return g.policy.Load().permit(who, action, point)
}
