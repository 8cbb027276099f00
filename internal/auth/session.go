package auth

import (
	"errors"
	"fmt"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
)

// A SIP session logs in once, and then uses several rights for as long as it lasts.
// Admit can't serve that, since a Digest response is good for one check.

// Anonymous is the name with which a SIP client answers a challenge when it has no
// login (RFC 3261 22.1).
const Anonymous = "anonymous"

// Guards reports whether an action takes a login.
func (g *Gate) Guards(action bridge.Action) bool { return g.guarded[action] }

// Identify returns the name of the user who sent a SIP request, or "" for Anonymous.
// It takes and offers only Digest (RFC 3261 22). Its errors are those of Admit.
func (g *Gate) Identify(r bridge.Request) (string, error) {
	if !strings.HasPrefix(strings.ToLower(r.Authorization), "digest ") {
		r.Authorization = ""
	}
	if l, err := parseLogin(r); err == nil && l.name == Anonymous && g.users.accounts[Anonymous] == nil {
		return "", nil
	}
	user, err := g.logIn(r)
	if login, ok := errors.AsType[*bridge.LoginError](err); ok {
		login.Challenges = login.Challenges[:1]
	}
	if err != nil {
		return "", err
	}
	return user.name, nil
}

// Permit returns an error unless a user whom Identify has named, on this gate or on an
// earlier one, has a right on a point.
func (g *Gate) Permit(name string, action bridge.Action, point string) error {
	if name == "" {
		return fmt.Errorf("it takes a login to %s", action)
	}
	user := g.users.accounts[nameKey(name)]
	if user == nil {
		return fmt.Errorf("there is no longer a user %q", name)
	}
	return user.permit(bridge.Request{Action: action, Point: point})
}
