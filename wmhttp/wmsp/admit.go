package wmsp

import (
	"crypto/sha256"
	"errors"
	"net/netip"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/wmlog"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
)

// owner is who a session belongs to. A client-id alone is too easy to come by (5.1).
type owner struct {
	address netip.Addr
	user    string            // of a login that the Gate has checked
	secret  [sha256.Size]byte // stands for a login that has no name that we can read
}

// admit asks the Gate about every request, and finds out who sent it.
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
		// NTLM logs in a connection, and Pipeline has no place for a login. As a
		// proxy may share its connections, the request must name the session too.
		if owner, ok := s.sessions.ownerOn(x); ok {
			x.owner, x.unproven = owner, err
			return nil
		}
	}
	if err != nil {
		return err
	}
	x.grant, x.peer.User = grant, grant.Name()
	x.log = s.opts.Logger.With("player", x.peer, "point", x.point)
	var checked bool
	if x.owner.user, checked = wmlog.User(s.opts.Gate, r); checked && x.owner.user == "" {
		x.owner.secret = sha256.Sum256([]byte(authorization))
	}
	return nil
}
