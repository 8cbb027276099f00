package client

import (
	"crypto/rand"
	"fmt"
	"slices"
	"strings"

	"github.com/icholy/digest"

	"github.com/wmbridge/wmbridge/internal/lib/auth/scheme"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

func digestFor(challenge scheme.Value) scheme.Digest {
	p := challenge.Params
	d := scheme.Digest{Realm: p["realm"], Nonce: p["nonce"], Algorithm: p["algorithm"], QOP: p["qop"]}
	offers := strings.Fields(strings.ToLower(strings.ReplaceAll(d.QOP, ",", " ")))
	if slices.Contains(offers, "auth") {
		d.QOP = "auth"
	}
	return d
}

// forLibrary converts d for icholy/digest, which implements the algorithms of RFC 7616 but
// not the MD5-sess that Windows uses.
func forLibrary(d scheme.Digest) *digest.Challenge {
	return &digest.Challenge{Realm: d.Realm, Nonce: d.Nonce, Algorithm: d.Algorithm, QOP: strings.Fields(d.QOP)}
}

func (l *Login) canDigest(challenge scheme.Value) bool {
	d := digestFor(challenge)
	return d.Supported() || (d.QOP == "" || d.QOP == "auth" || d.QOP == "auth-int" && l.NoBody) && digest.CanDigest(forLibrary(d))
}

func (l *Login) digest(method, uri string) string {
	// RFC 2617 3.2.2.2 keeps the first cnonce in the key of MD5-sess, but some servers use
	// the latest. Keeping one cnonce for each nonce satisfies both.
	l.count++
	if l.clientNonce == "" {
		l.clientNonce = rand.Text()
	}
	d := digestFor(l.challenge)
	d.Method, d.URI = method, uri
	var more string
	if d.Algorithm != "" {
		more += ", algorithm=" + d.Algorithm
	}
	if d.QOP != "" {
		d.Count, d.ClientNonce = fmt.Sprintf("%08x", l.count), l.clientNonce
		more += fmt.Sprintf(", qop=%s, nc=%s, cnonce=%q", d.QOP, d.Count, d.ClientNonce)
	}
	if opaque, ok := l.challenge.Params["opaque"]; ok {
		more += ", opaque=" + scheme.Quote(opaque)
	}
	name := inbound.Printable(l.User.Username(), scheme.MaxHeaderSize)
	return fmt.Sprintf("Digest username=%s, realm=%s, nonce=%s, uri=%s, response=%q%s",
		scheme.Quote(name), scheme.Quote(d.Realm), scheme.Quote(d.Nonce), scheme.Quote(uri), l.response(d, name), more)
}

func (l *Login) response(d scheme.Digest, name string) string {
	if d.Supported() {
		return d.Response(name, l.password())
	}
	login, err := digest.Digest(forLibrary(d), digest.Options{
		Method: d.Method, URI: d.URI, Count: int(l.count), Cnonce: d.ClientNonce, Username: name, Password: l.password(),
	})
	if err != nil {
		return "" // canDigest has ruled this out
	}
	return login.Response
}
