package msrp

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"
)

const maxHops = 16

// URI names a session or a relay (RFC 4975 6).
type URI struct {
	TLS       bool
	Host      string // in lower case, without brackets
	Port      uint16 // zero if there is none
	Session   string
	Transport string // in lower case

	text string // as it was written, since a relay may depend on its parameters
}

// uriSyntax is MSRP-URI of RFC 4975 9.
var uriSyntax = regexp.MustCompile(`^((?i:msrps?))://(?:[\w.~%!$&'()*+,;=:-]*@)?(\[[0-9A-Fa-f:.]+\]|[\w.~%-]+)(?::(\d{1,5}))?` +
	`(?:/([\w.~+=/-]+))?;([A-Za-z0-9]+)(?:;[!-~]+)?$`)

// NewURI returns a URI for a new session, with 128 bits of randomness (RFC 4975 14.1).
func NewURI(tls bool, host string, port uint16) URI {
	return URI{TLS: tls, Host: canonicalHost(host), Port: port, Session: rand.Text(), Transport: "tcp"}
}

// ParseURI reads an msrp or msrps URI.
func ParseURI(s string) (URI, error) {
	m := uriSyntax.FindStringSubmatch(s)
	if m == nil {
		return URI{}, fmt.Errorf("%.80q is no MSRP URI, such as msrp://host:2855/session;tcp", s)
	}
	host, err := url.PathUnescape(strings.Trim(m[2], "[]"))
	port, _ := strconv.Atoi(m[3])
	if err != nil || !isWord(host) || port > 0xFFFF || port == 0 && m[3] != "" {
		return URI{}, fmt.Errorf("%.80q has a bad host or port", s)
	}
	return URI{
		TLS: strings.EqualFold(m[1], "msrps"), Host: canonicalHost(host), Port: uint16(port),
		Session: m[4], Transport: strings.ToLower(m[5]), text: s,
	}, nil
}

func canonicalHost(host string) string {
	if address, err := netip.ParseAddr(host); err == nil {
		return address.WithZone("").String()
	}
	return strings.ToLower(host)
}

// Equal compares as RFC 4975 6.1 does.
func (u URI) Equal(v URI) bool {
	u.text, v.text = "", ""
	return u == v
}

// Address returns the host and port to connect to.
func (u URI) Address() string { return net.JoinHostPort(u.Host, strconv.Itoa(int(u.Port))) }

func (u URI) String() string {
	if u.text != "" {
		return u.text
	}
	scheme := "msrp://"
	if u.TLS {
		scheme = "msrps://"
	}
	return scheme + strings.TrimSuffix(u.Address()+"/"+u.Session, "/") + ";" + u.Transport
}

// Path is the route to an endpoint: any relays, and then the endpoint itself.
type Path []URI

// ParsePath reads one or more URIs with spaces between.
func ParsePath(s string) (Path, error) {
	var path Path
	for word := range strings.FieldsSeq(s) {
		if len(path) == maxHops {
			return nil, fmt.Errorf("it has over %d hops", maxHops)
		}
		u, err := ParseURI(word)
		if err != nil {
			return nil, err
		}
		path = append(path, u)
	}
	if path == nil {
		return nil, errors.New("it is empty")
	}
	return path, nil
}

// End returns the URI of the endpoint.
func (p Path) End() URI { return p[len(p)-1] }

func (p Path) String() string {
	words := make([]string, len(p))
	for i, u := range p {
		words[i] = u.String()
	}
	return strings.Join(words, " ")
}

// isWord reports whether s is visible ASCII, and not empty.
func isWord(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool { return r <= ' ' || r > '~' })
}
