// Package client answers the Digest, NTLMv2 and Basic challenges that our own HTTP
// clients get. It does no I/O.
package client

import (
	"encoding/base64"
	"errors"
	"net/url"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/internal/lib/auth/scheme"
)

// Schemes is the value of X-Accept-Authentication (MS-WMSP 2.2.1.9), in order of
// preference. Digest is first because it works on any connection, and in any request.
const Schemes = "Digest, NTLM, Negotiate, Basic"

// maxTries bounds the consecutive challenges that report a stale nonce.
const maxTries = 3

// Why a login has failed.
var (
	ErrWrong = errors.New("check the name and the password")
	// ErrUnbound is for the caller to report if it loses the connection while EndsNTLM is
	// true.
	ErrUnbound = errors.New("NTLM needs one connection for its whole login, and the server or a proxy has closed it")
	// ErrOnlyNTLM is returned only when the Path is NoNTLM.
	ErrOnlyNTLM = errors.New("it asks for NTLM")
	errNoUser   = errors.New("no login was given for this host")
	errNoScheme = errors.New("it offers none of Digest, NTLM and Basic")
)

// Path says how well NTLM, which authenticates a connection, would work for a request.
type Path int

const (
	// Direct is a connection to the server itself.
	Direct Path = iota
	// Relayed goes through a proxy, which may spread requests over several connections
	// (RFC 4559 6). NTLM is then the last choice.
	Relayed
	// NoNTLM is for a request that can't use NTLM at all.
	NoNTLM
)

// Login answers the challenges of one server or proxy. It sends no credentials until it is
// challenged. The zero value has no user.
type Login struct {
	User *url.Userinfo
	// NoBody says that no request has a body, which lets Digest answer "auth-int".
	NoBody bool

	challenge scheme.Value
	tries     int // challenges since the last success

	count       uint32
	clientNonce string

	token  []byte   // the next NTLM message
	bound  bool     // token is the AUTHENTICATE_MESSAGE, which needs the same connection
	failed []string // the schemes under which NTLM got no challenge
}

// HandleChallenge takes the challenges of a 401 or 407. Unless it returns an error, the
// request is to be sent again.
func (l *Login) HandleChallenge(headers []string, path Path) error {
	if l.User == nil {
		return errNoUser
	}
	var offers []scheme.Value
	for _, header := range headers {
		values, _ := scheme.Parse(header) // a malformed header is skipped, since another may be usable
		offers = append(offers, values...)
	}
	if l.BeginsNTLM() {
		if i := slices.IndexFunc(offers, func(v scheme.Value) bool { return v.Scheme == l.challenge.Scheme && v.Token != "" }); i >= 0 {
			return l.authenticate(offers[i].Token)
		}
		// The server sent no NTLM challenge, as when its Negotiate means only Kerberos. No
		// password has been tried, so another scheme may be.
		l.failed, l.tries = append(l.failed, l.challenge.Scheme), 0
	}
	best, err := l.choose(offers, path)
	stale := strings.EqualFold(best.Params["stale"], "true")
	if l.tries >= maxTries || l.tries > 0 && !stale {
		return ErrWrong
	} else if err != nil {
		return err
	}
	l.challenge, l.token, l.bound = best, nil, false
	l.count, l.clientNonce = 0, ""
	l.tries++
	if isNTLM(best) {
		return l.negotiate()
	}
	return nil
}

func (l *Login) choose(offers []scheme.Value, path Path) (scheme.Value, error) {
	order := []string{"digest", "ntlm", "negotiate", "basic"}
	if path != Direct {
		order = []string{"digest", "basic", "ntlm", "negotiate"}
	}
	for _, name := range order {
		for _, v := range offers {
			switch {
			case v.Scheme != name || slices.Contains(l.failed, name) || name == "digest" && !l.canDigest(v):
			case isNTLM(v) && path == NoNTLM:
				return scheme.Value{}, ErrOnlyNTLM
			default:
				return v, nil
			}
		}
	}
	if len(l.failed) > 0 {
		return scheme.Value{}, errNoChallenge
	}
	return scheme.Value{}, errNoScheme
}

// Accepted records that a request has succeeded. Digest and Basic credentials are sent
// with later requests too, and NTLM starts over.
func (l *Login) Accepted() {
	l.tries = 0
	if isNTLM(l.challenge) {
		*l = Login{User: l.User, NoBody: l.NoBody}
	}
}

// Authorization returns the header's value for the next request, or "".
func (l *Login) Authorization(method, uri string) string {
	switch l.challenge.Scheme {
	case "digest":
		return l.digest(method, uri)
	case "ntlm":
		return "NTLM " + base64.StdEncoding.EncodeToString(l.token)
	case "negotiate": // plain NTLM, as in MS-WMHTTP 4.8
		return "Negotiate " + base64.StdEncoding.EncodeToString(l.token)
	case "basic":
		return "Basic " + base64.StdEncoding.EncodeToString([]byte(l.User.Username()+":"+l.password()))
	}
	return ""
}

func (l *Login) password() string {
	password, _ := l.User.Password()
	return password
}
