package auth

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/auth/ntlm"
	"github.com/wmbridge/wmbridge/internal/lib/auth/passhash"
	"github.com/wmbridge/wmbridge/internal/lib/auth/scheme"
)

// login is what an Authorization header claims.
type login struct {
	name   string
	proof  string         // the password, or the Digest response
	digest *scheme.Digest // nil for other schemes
	count  uint32

	ntlm       ntlm.Message
	ntlmScheme string     // "NTLM" or "Negotiate"
	ntlmNonce  ntlm.Nonce // the challenge that ntlm has to answer
}

// parseLogin reads the login of r. Its errors quote nothing of it.
func parseLogin(r bridge.Request) (login, error) {
	values, err := scheme.Parse(r.Authorization)
	switch {
	case err != nil:
		return login{}, fmt.Errorf("the Authorization header is malformed: %w", err)
	case len(values) != 1:
		return login{}, errors.New("the Authorization header must hold one login")
	case values[0].Scheme == "basic":
		return parseBasic(values[0].Token)
	case values[0].Scheme == "digest":
		return parseDigest(values[0].Params, r)
	case !allowsNTLM(r):
		return login{}, errors.New("only Digest and Basic logins are supported")
	case values[0].Scheme == "ntlm":
		return parseNTLM("NTLM", values[0].Token)
	case values[0].Scheme == "negotiate": // MS-WMHTTP 4.8 has plain NTLM under this name
		return parseNTLM("Negotiate", values[0].Token)
	}
	return login{}, errors.New("only Digest, Basic and NTLMv2 logins are supported")
}

func allowsNTLM(r bridge.Request) bool { return r.Peer.Protocol == "push" || r.Peer.Protocol == "mmsh" }

func parseNTLM(schemeName, token string) (login, error) {
	b, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(token, "="))
	if err != nil {
		return login{}, fmt.Errorf("the %s token is not base64", schemeName)
	}
	message, err := ntlm.Parse(b)
	if err != nil {
		return login{}, err
	}
	l := login{ntlm: message, ntlmScheme: schemeName}
	if a := message.Authenticate; a != nil {
		l.name = a.Domain + `\` + a.User
	}
	return l, nil
}

func parseBasic(token string) (login, error) {
	b, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(token, "="))
	name, password, ok := strings.Cut(string(b), ":")
	if err != nil || !ok {
		return login{}, errors.New("the Basic login is not NAME:PASSWORD in base64")
	}
	return login{name: name, proof: password}, nil
}

func parseDigest(params map[string]string, r bridge.Request) (login, error) {
	for _, name := range []string{"username", "nonce", "uri", "response"} {
		if params[name] == "" {
			return login{}, fmt.Errorf("the Digest login has no %s", name)
		}
	}
	d := &scheme.Digest{
		Realm: realm, Nonce: params["nonce"], Algorithm: params["algorithm"], Method: r.Method, URI: params["uri"],
		QOP: params["qop"], Count: params["nc"], ClientNonce: params["cnonce"],
	}
	if !d.Supported() {
		return login{}, errors.New(`the Digest login must use MD5 or MD5-sess, and qop "auth" or none`)
	}
	if !covers(d.URI, r) {
		return login{}, errors.New("the Digest login is for another URI")
	}
	l := login{name: params["username"], proof: strings.ToLower(params["response"]), digest: d}
	if d.QOP != "" {
		count, err := strconv.ParseUint(d.Count, 16, 32)
		if err != nil {
			return login{}, errors.New("the Digest login has a qop, and no valid nc")
		}
		l.count = uint32(count)
	}
	return l, nil
}

// matchesAccount reports whether l was made with the password of a.
func (l login) matchesAccount(a *account) bool {
	if m := l.ntlm.Authenticate; m != nil {
		return m.Verify(a.hash.NT, l.ntlmNonce)
	}
	return l.matchesPassword(a.passwords[0])|l.matchesPassword(a.passwords[1])|l.matchesHash(a.hash) == 1
}

// matchesHash is like matchesPassword, for a password of which only the hash is known.
func (l login) matchesHash(h passhash.Hash) int {
	if l.digest == nil {
		key := ntlm.NewKey(toUTF8(l.proof))
		return subtle.ConstantTimeCompare(key[:], h.NT[:])
	}
	return equal(l.proof, l.digest.ResponseFor(h.Digest[0])) | equal(l.proof, l.digest.ResponseFor(h.Digest[1]))
}

// matchesPassword returns 1 if l was made with password, and otherwise 0. It runs in
// constant time.
func (l login) matchesPassword(password string) int {
	if l.digest == nil {
		return equal(l.proof, password)
	}
	// A client that sends DOMAIN\name may have signed either form.
	return equal(l.proof, l.digest.Response(l.name, password)) |
		equal(l.proof, l.digest.Response(withoutDomain(l.name), password))
}

// equal compares a and b in constant time. It hashes them first, which hides their lengths
// too.
func equal(a, b string) int {
	x, y := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(x[:], y[:])
}
