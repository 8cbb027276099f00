package scheme

import (
	"crypto/md5"
	"encoding/hex"
	"strings"
)

// Digest is all that goes into a Digest response, apart from the login. Each
// field is spelt as on the wire.
type Digest struct {
	Realm, Nonce, Algorithm string
	Method, URI             string
	// QOP is empty in the older form of RFC 2069, which has no Count.
	QOP, Count, ClientNonce string
}

// Supported reports whether Response knows the algorithm and the QOP.
func (d Digest) Supported() bool {
	return (d.Algorithm == "" || strings.EqualFold(d.Algorithm, "MD5") || d.session()) &&
		(d.QOP == "" || strings.EqualFold(d.QOP, "auth"))
}

func (d Digest) session() bool { return strings.EqualFold(d.Algorithm, "MD5-sess") }

// Secret is all that a server needs of a login: H(A1) of RFC 2617 3.2.2.2.
type Secret [md5.Size]byte

// NewSecret returns the secret of a login that is spelt as on the wire.
func NewSecret(name, realm, password string) Secret {
	return md5.Sum([]byte(name + ":" + realm + ":" + password))
}

// Response returns the request-digest of a login (RFC 2617 3.2.2.1), in lower case.
func (d Digest) Response(name, password string) string {
	return d.ResponseFor(NewSecret(name, d.Realm, password))
}

// ResponseFor is Response for a login of which only the secret is known.
func (d Digest) ResponseFor(s Secret) string {
	secret := hex.EncodeToString(s[:])
	if d.session() {
		secret = sum(secret, d.Nonce, d.ClientNonce)
	}
	request := sum(d.Method, d.URI)
	if d.QOP == "" {
		return sum(secret, d.Nonce, request)
	}
	return sum(secret, d.Nonce, d.Count, d.ClientNonce, d.QOP, request)
}

func sum(parts ...string) string {
	b := md5.Sum([]byte(strings.Join(parts, ":")))
	return hex.EncodeToString(b[:])
}
