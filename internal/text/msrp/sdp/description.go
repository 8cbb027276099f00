// Package sdp reads, writes and answers the descriptions of MSRP sessions (RFC 4975 8,
// RFC 3264). It has its own reader, since an answer must repeat the lines of media
// that it declines, and pion/sdp refuses a description with kinds that it does not know.
package sdp

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/wmbridge/wmbridge/internal/text/msrp"
)

const (
	maxSize  = 16 << 10
	maxMedia = 16

	protoTCP = "TCP/MSRP"
	protoTLS = "TCP/TLS/MSRP"
)

// Direction says which way messages go, as the writer of a description sees it.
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
	// Origin is the "o=" line without its Version, and so the same in all of a session's.
	Origin  string
	Version uint64

	timing   string
	sections []section
}

// section is an "m=" line with its attributes, which include the session's.
type section struct {
	kind, proto, formats string
	port                 int
	direction            Direction
	attributes           map[string]string
}

var (
	mediaSyntax  = regexp.MustCompile(`^([!-~]+) +(\d{1,5})(?:/\d+)? +([!-~]+) +([ -~]+)$`)
	timingSyntax = regexp.MustCompile(`^\d+ \d+$`)
)

// Parse reads a description. Lines that say nothing about MSRP may be missing.
func Parse(text string) (*Description, error) {
	if len(text) > maxSize {
		return nil, fmt.Errorf("the SDP is over the limit of %d KiB", maxSize>>10)
	}
	if !strings.HasPrefix(strings.TrimSpace(text), "v=0") {
		return nil, errors.New(`the SDP must begin with "v=0"`)
	}
	d := &Description{timing: "0 0"}
	session := section{direction: Direction{true, true}, attributes: map[string]string{}}
	current := &session
	for line := range strings.Lines(text) {
		switch kind, value, _ := strings.Cut(strings.TrimSpace(line), "="); kind {
		case "o":
			if f := strings.Fields(value); len(f) == 6 {
				d.Version, _ = strconv.ParseUint(f[2], 10, 64)
				d.Origin = strings.Join(append(f[:2], f[3:]...), " ")
			}
		case "t":
			if timingSyntax.MatchString(value) {
				d.timing = value
			}
		case "m":
			m := mediaSyntax.FindStringSubmatch(value)
			if m == nil {
				return nil, fmt.Errorf("the SDP has a bad media line: %.60q", value)
			} else if len(d.sections) == maxMedia {
				return nil, fmt.Errorf("the SDP has over %d media", maxMedia)
			}
			port, _ := strconv.Atoi(m[2])
			d.sections = append(d.sections, section{m[1], m[3], m[4], port, session.direction, maps.Clone(session.attributes)})
			current = &d.sections[len(d.sections)-1]
		case "a":
			key, value, _ := strings.Cut(value, ":")
			if direction, ok := directions[key]; ok {
				current.direction = direction
			} else {
				current.attributes[key] = strings.TrimSpace(value)
			}
		}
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
	// Behind a relay, the hops need not all be of one kind.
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

// appendTo follows RFC 4975 8.1.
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
