// Package sdp parses session descriptions (RFC 8866) for the SIP and RTSP signalling of
// MRCP and MSRP.
//
// It is more lenient than pion/sdp. Peers leave out or misplace lines that an offer and
// answer exchange does not need, and an answer must repeat even those media lines whose
// type or protocol is unknown (RFC 3264 6).
package sdp

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

const (
	maxSize  = 16 << 10
	maxMedia = 16
)

// Description is an offer or an answer. A line that is missing or malformed leaves its
// field zero.
type Description struct {
	// Origin is the "o=" line without its Version, which makes it the same in all the
	// descriptions that one end writes for a session.
	Origin  string
	Version uint64
	Timing  string // the value of "t="
	Attrs   []Attr // those of the session level
	Media   []Media
}

// Media is an "m=" line and the lines below it.
type Media struct {
	Kind, Proto string
	Port        uint16
	Formats     []string
	Host        string // the address of the section's "c=" line, or else of the session's
	Attrs       []Attr // without those of the session level
}

// Attr is an "a=" line.
type Attr struct{ Key, Value string }

var (
	// The list of formats is optional here, since MRCP peers often omit it.
	mediaSyntax  = regexp.MustCompile(`^([!-~]+)[ \t]+(\d+)(?:/\d+)?[ \t]+([!-~]+)([ -~\t]*)$`)
	timingSyntax = regexp.MustCompile(`^\d+ \d+$`)
)

// Parse reads a description. It refuses only one that is too large, or has a malformed
// media line.
func Parse(text string) (*Description, error) {
	if len(text) > maxSize {
		return nil, fmt.Errorf("the SDP is over the limit of %d KiB", maxSize>>10)
	}
	d := &Description{}
	var session Media
	current := &session // where "c=" and "a=" lines go
	for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\r' || r == '\n' }) {
		switch kind, value, _ := strings.Cut(strings.TrimSpace(line), "="); kind {
		case "o":
			if f := strings.Fields(value); len(f) == 6 {
				d.Version, _ = strconv.ParseUint(f[2], 10, 64)
				d.Origin = strings.Join(append(f[:2], f[3:]...), " ")
			}
		case "t":
			if timingSyntax.MatchString(value) {
				d.Timing = value
			}
		case "c":
			if f := strings.Fields(value); len(f) == 3 {
				current.Host = f[2]
			}
		case "a":
			key, value, _ := strings.Cut(value, ":")
			current.Attrs = append(current.Attrs, Attr{key, strings.TrimSpace(value)})
		case "m":
			m, ok := parseMedia(value)
			if !ok {
				return nil, fmt.Errorf("the SDP has a bad media line: %.60q", value)
			}
			if len(d.Media) == maxMedia {
				return nil, fmt.Errorf("the SDP has over %d media", maxMedia)
			}
			m.Host = session.Host
			d.Media = append(d.Media, m)
			current = &d.Media[len(d.Media)-1]
		}
	}
	d.Attrs = session.Attrs
	return d, nil
}

func parseMedia(value string) (m Media, ok bool) {
	fields := mediaSyntax.FindStringSubmatch(value)
	if fields == nil {
		return Media{}, false
	}
	port, err := strconv.ParseUint(fields[2], 10, 16)
	return Media{Kind: fields[1], Port: uint16(port), Proto: fields[3], Formats: strings.Fields(fields[4])}, err == nil
}
