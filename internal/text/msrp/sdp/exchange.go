package sdp

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
)

// ErrNoMSRP means that a description has no MSRP line, or only ones with port 0.
var ErrNoMSRP = errors.New("the SDP has no MSRP media: m=message PORT TCP/MSRP *")

// Choice is the MSRP media section that was chosen from a description.
type Choice struct {
	Media
	TLS   bool
	Index int
}

// Choose returns the first MSRP section that fits accepts, starting at the index
// preferred. If there is none, the error says what is wrong with the first one
// tried.
func (d *Description) Choose(preferred int, fits func(Choice) error) (Choice, error) {
	var first error
	for i := range d.sections {
		i = (preferred + i) % len(d.sections)
		s := d.sections[i]
		if !s.isMSRP() || s.port == 0 {
			continue
		}
		media, err := s.media()
		c := Choice{media, s.proto == protoTLS, i}
		if err == nil {
			err = fits(c)
		}
		if err == nil {
			return c, nil
		}
		first = cmp.Or(first, err)
	}
	return Choice{}, cmp.Or(first, ErrNoMSRP)
}

// Follows returns an error unless d may be offered after old (RFC 3264 8).
func (d *Description) Follows(old *Description) error {
	if len(d.sections) < len(old.sections) {
		return errors.New("a new offer must keep all media lines; port 0 removes one")
	}
	return nil
}

// Author writes one end's descriptions of a session. Their "o=" lines differ
// only in the version, which increases whenever the rest changes (RFC 4975 8.4,
// RFC 3264 8). The zero value is ready to use.
type Author struct {
	id, version   int64
	address, rest string
}

// Offer returns a description with m alone.
func (a *Author) Offer(m Media) string { return a.write(m.Path.End().Host, "0 0", m.appendTo(nil)) }

// Answer accepts the line at index with m, and declines all others (RFC 3264 6). With
// an index of -1 it declines all.
func (a *Author) Answer(offer *Description, index int, m Media) string {
	var b []byte
	for i, s := range offer.sections {
		if i == index {
			b = m.appendTo(b)
		} else {
			b = fmt.Appendf(b, "m=%s 0 %s %s\r\n", s.kind, s.proto, s.formats)
		}
	}
	return a.write(m.Path.End().Host, offer.timing, b)
}

// Latest returns the description that was written last.
func (a *Author) Latest() string {
	return fmt.Sprintf("v=0\r\no=- %d %d %s\r\n%s", a.id, a.version, a.address, a.rest)
}

func (a *Author) write(host, timing string, media []byte) string {
	address := "IN IP4 " + host
	if strings.Contains(host, ":") {
		address = "IN IP6 " + host
	}
	if a.version == 0 {
		a.id, a.address = rand.Int64N(1<<62), address
	}
	if rest := fmt.Sprintf("s=-\r\nc=%s\r\nt=%s\r\n%s", address, timing, media); rest != a.rest {
		a.version, a.rest = a.version+1, rest
	}
	return a.Latest()
}
