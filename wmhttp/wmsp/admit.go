package wmsp

import (
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"net/netip"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/auth/ntlm"
	"github.com/wmbridge/wmbridge/internal/auth/scheme"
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
	err := s.opts.Gate.Admit(r)
	if _, wantsLogin := errors.AsType[*bridge.LoginError](err); wantsLogin && authorization == "" {
		// NTLM logs in a connection, and Pipeline has no place for a login. As a
		// proxy may share its connections, the request must name the session too.
		if owner, ok := s.sessions.ownerOn(x); ok {
			x.owner, x.unproven = owner, err
			return nil
		}
	}
	if err != nil || authorization == "" {
		return err
	}
	// A Gate that would have let it in anyway has not checked the name.
	if r.Authorization = ""; s.opts.Gate.Admit(r) != nil {
		if x.owner.user = userOf(authorization); x.owner.user == "" {
			x.owner.secret = sha256.Sum256([]byte(authorization))
		}
	}
	return nil
}

// userOf returns the name in an Authorization header, or "" if it finds none.
func userOf(authorization string) string {
	values, err := scheme.Parse(authorization)
	if err != nil || len(values) != 1 {
		return ""
	}
	token, _ := base64.RawStdEncoding.DecodeString(strings.TrimRight(values[0].Token, "=")) // a bad one has no name
	switch values[0].Scheme {
	case "digest":
		return values[0].Params["username"]
	case "basic":
		if name, _, ok := strings.Cut(string(token), ":"); ok {
			return name
		}
	case "ntlm", "negotiate":
		if m, err := ntlm.Parse(token); err == nil && m.Authenticate != nil {
			return strings.TrimPrefix(m.Authenticate.Domain+`\`+m.Authenticate.User, `\`)
		}
	}
	return ""
}
