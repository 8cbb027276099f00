// Package sdp reads, writes and answers the descriptions of MSRP sessions (RFC 4975 8,
// RFC 3264).
package sdp

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/wmbridge/wmbridge/internal/lib/sdp"

	"github.com/wmbridge/wmbridge/internal/text/msrp"
)

const (
	protoTCP = "TCP/MSRP"
	protoTLS = "TCP/TLS/MSRP"
)

// Direction says which way messages flow, from the point of view of the
// description's author.
type Direction struct{ Send, Receive bool }

var directions = map[string]Direction{
	"sendrecv": {true, true}, "sendonly": {Send: true}, "recvonly": {Receive: true}, "inactive": {},
}

// Reverse returns d as the other end sees it.
func (d Direction) Reverse() Direction { return Direction{Send: d.Receive, Receive: d.Send} }

func (d Direction) String() string {
	for name, other := range directions {
		if other == d {
			return name
		}
	}
	return ""
}

// Description is an offer or an answer.
type Description struct {
	// Origin is the "o=" line without its Version, so it is the same in all
	// descriptions of a session.
	Origin  string
	Version uint64

	timing   string
	sections []section
}

// section is an "m=" line with its attributes, which include the session's.
type section struct {
	kind, proto, formats string
	port                 uint16
	direction            Direction
	attributes           map[string]string
}

// Parse reads a description. Lines that MSRP does not need may be missing.
func Parse(text string) (*Description, error) {
	parsed, err := sdp.Parse(text)
	if err != nil {
		return nil, err
	}
	if !strings.HasPrefix(strings.TrimSpace(text), "v=0") {
		return nil, errors.New(`the SDP must begin with "v=0"`)
	}
	d := &Description{Origin: parsed.Origin, Version: parsed.Version, timing: cmp.Or(parsed.Timing, "0 0")}
	for _, m := range parsed.Media {
		if len(m.Formats) == 0 { // an answer has to repeat them
			return nil, fmt.Errorf("the SDP has a bad media line: %.60q", fmt.Sprintf("%s %d %s", m.Kind, m.Port, m.Proto))
		}
		s := section{
			kind: m.Kind, proto: m.Proto, formats: strings.Join(m.Formats, " "), port: m.Port,
			direction: Direction{Send: true, Receive: true}, attributes: map[string]string{},
		}
		for _, a := range slices.Concat(parsed.Attrs, m.Attrs) { // a later one overrides an earlier
			if direction, ok := directions[a.Key]; ok {
				s.direction = direction
			} else {
				s.attributes[a.Key] = a.Value
			}
		}
		d.sections = append(d.sections, s)
	}
	return d, nil
}

// Media is one end of an MSRP session.
type Media struct {
	Path            msrp.Path
	Accept, Wrapped Types
	MaxSize         int // of a message; zero if it is not given
	Direction       Direction
	// Setup (RFC 6135) and Fingerprint (RFC 4975 14.4) may be empty.
	Setup, Fingerprint string
}

func (s section) isMSRP() bool { return s.kind == "message" && strings.HasSuffix(s.proto, "/MSRP") }

func (s section) media() (Media, error) {
	a := s.attributes
	m := Media{Accept: parseTypes(a["accept-types"]), Wrapped: parseTypes(a["accept-wrapped-types"]), Direction: s.direction, Setup: a["setup"]}
	if s.proto != protoTCP && s.proto != protoTLS {
		return m, fmt.Errorf("the protocol must be %s or %s", protoTCP, protoTLS)
	}
	var err error
	if m.Path, err = msrp.ParsePath(a["path"]); err != nil {
		return m, fmt.Errorf("a=path: %w", err)
	}
	// With a relay in the path, only some of the hops may use TLS.
	switch first, tls := m.Path[0], s.proto == protoTLS; {
	case slices.ContainsFunc(m.Path, func(u msrp.URI) bool { return u.Port == 0 }): // RFC 4975 8.2
		return m, errors.New("a=path: each URI needs a port")
	case first.Transport != "tcp":
		return m, errors.New("a=path: the transport must be tcp")
	case first.TLS != tls && m.Path.End().TLS != tls:
		return m, fmt.Errorf("a=path: the scheme does not go with %s", s.proto)
	case len(m.Accept) == 0: // RFC 4975 8.6
		return m, errors.New("a=accept-types is required")
	}
	if text, ok := a["max-size"]; ok {
		n, err := strconv.ParseUint(text, 10, 64)
		if n == 0 && !errors.Is(err, strconv.ErrRange) {
			return m, errors.New("a=max-size must be a number of bytes")
		}
		m.MaxSize = int(min(n, msrp.MaxMessageSize))
	}
	return m, nil
}

// appendTo appends m's media section to b (RFC 4975 8.1).
func (m Media) appendTo(b []byte) []byte {
	end, proto := m.Path.End(), protoTCP
	if end.TLS {
		proto = protoTLS
	}
	b = fmt.Appendf(b, "m=message %d %s *\r\n", end.Port, proto)
	for _, a := range [][2]string{
		{"accept-types", strings.Join(m.Accept, " ")}, {"accept-wrapped-types", strings.Join(m.Wrapped, " ")},
		{"max-size", strconv.Itoa(cmp.Or(m.MaxSize, msrp.MaxMessageSize))}, {"path", m.Path.String()}, {"setup", m.Setup}, {"fingerprint", m.Fingerprint},
	} {
		if a[1] != "" {
			b = fmt.Appendf(b, "a=%s:%s\r\n", a[0], a[1])
		}
	}
	return fmt.Appendf(b, "a=%s\r\n", m.Direction)
}
