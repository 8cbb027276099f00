package wmsp

import (
	"crypto/sha256"
	"errors"
	"net/netip"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/wmlog"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
)

// owner identifies whose session it is. The client-id alone is too easy to
// obtain (5.1).
type owner struct {
	address netip.Addr
	user    string            // the user name, if the Gate has checked a login
	secret  [sha256.Size]byte // the hash of credentials from which no name can be read
}

// admit asks the Gate whether the request may play, and records who sent it.
func (s *Server) admit(x *exchange) error {
	if s.opts.Gate == nil {
		return nil
	}
	authorization := x.http.Header.Get("Authorization")
	r := bridge.Request{
		Peer: x.peer, Action: bridge.Play, Point: x.point,
		Method: x.http.Method, URI: x.http.RequestURI, Authorization: authorization,
	}
	grant, err := auth.Admit(s.opts.Gate, r)
	if _, wantsLogin := errors.AsType[*bridge.LoginError](err); wantsLogin && authorization == "" {
		// NTLM authenticates a connection, and a Pipeline request carries no
		// credentials. So accept a request on a connection that has logged in.
		// It must name the session too, since a proxy may share a connection
		// among users.
		if owner, ok := s.sessions.ownerOn(x); ok {
			x.owner, x.loginNeeded = owner, err
			return nil
		}
	}
	if err != nil {
		return err
	}
	x.grant, x.peer.User = grant, grant.Name()
	x.log = s.opts.Logger.With("player", x.peer, "point", x.point)
	var checked bool
	x.owner.user, checked = wmlog.User(s.opts.Gate, r)
	if checked && x.owner.user == "" {
		x.owner.secret = sha256.Sum256([]byte(authorization))
	}
	return nil
}
