package push

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/wmbridge/wmbridge/internal/auth/scheme"
	"github.com/wmbridge/wmbridge/internal/inbound"
)

// maxLoginTries bounds the challenges in a row that call a nonce stale.
const maxLoginTries = 3

// login answers the challenges of a server or of a proxy. It sends nothing
// before the first.
type login struct {
	user      *url.Userinfo
	challenge scheme.Value
	count     uint32
	tries     int // challenges since the last success
}

// challenged picks the challenge to answer, Digest before Basic.
func (l *login) challenged(headers []string) error {
	if l.user == nil {
		return errors.New("no login was given for this host")
	}
	var best scheme.Value
	for _, header := range headers {
		values, _ := scheme.Parse(header) // another header may do
		for _, v := range values {
			if best.Scheme != "digest" && (v.Scheme == "basic" || v.Scheme == "digest" && digestFor(v).Supported()) {
				best = v
			}
		}
	}
	if best.Scheme == "" {
		return errors.New("it offers neither Digest with MD5 nor Basic")
	}
	if stale := strings.EqualFold(best.Params["stale"], "true"); l.tries >= maxLoginTries || l.tries > 0 && !stale {
		return errors.New("check the name and the password")
	}
	l.challenge, l.count = best, 0
	l.tries++
	return nil
}

func digestFor(challenge scheme.Value) scheme.Digest {
	p := challenge.Params
	d := scheme.Digest{Realm: p["realm"], Nonce: p["nonce"], Algorithm: p["algorithm"], QOP: p["qop"]}
	for offer := range strings.SplitSeq(d.QOP, ",") {
		if strings.EqualFold(strings.TrimSpace(offer), "auth") {
			d.QOP = "auth"
		}
	}
	return d
}

// authorization returns the header's value for the next request, or "".
func (l *login) authorization(uri string) string {
	if l.challenge.Scheme == "" {
		return ""
	}
	name := l.user.Username()
	password, _ := l.user.Password()
	if l.challenge.Scheme == "basic" {
		return "Basic " + base64.StdEncoding.EncodeToString([]byte(name+":"+password))
	}
	l.count++
	d := digestFor(l.challenge)
	d.Method, d.URI = http.MethodPost, uri
	var more string
	if d.Algorithm != "" {
		more += ", algorithm=" + d.Algorithm
	}
	if d.QOP != "" {
		d.Count, d.ClientNonce = fmt.Sprintf("%08x", l.count), rand.Text()
		more += fmt.Sprintf(", qop=%s, nc=%s, cnonce=%q", d.QOP, d.Count, d.ClientNonce)
	}
	if opaque, ok := l.challenge.Params["opaque"]; ok {
		more += ", opaque=" + scheme.Quote(opaque)
	}
	name = inbound.Printable(name, scheme.MaxHeaderSize)
	return fmt.Sprintf("Digest username=%s, realm=%s, nonce=%s, uri=%s, response=%q%s",
		scheme.Quote(name), scheme.Quote(d.Realm), scheme.Quote(d.Nonce), scheme.Quote(uri), d.Response(name, password), more)
}
