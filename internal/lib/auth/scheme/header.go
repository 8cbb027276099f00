// Package scheme holds what both sides of an HTTP or RTSP login need: the syntax of the
// headers (RFC 7235), and the Digest calculation (RFC 2617).
package scheme

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// MaxHeaderSize is the longest header value that Parse reads.
const MaxHeaderSize = 4 << 10

// Value is one challenge, or one set of credentials.
type Value struct {
	Scheme string            // in lower case
	Token  string            // what Basic and NTLM have in place of parameters
	Params map[string]string // by name in lower case
}

var token68 = regexp.MustCompile(`^([A-Za-z0-9._~+/-]+=*)[ \t]*(?:,|$)`)

// Parse reads an Authorization or WWW-Authenticate header. Its errors quote
// nothing of the header, which may hold a password.
func Parse(header string) ([]Value, error) {
	if len(header) > MaxHeaderSize {
		return nil, fmt.Errorf("the header has %d bytes, and the limit is %d", len(header), MaxHeaderSize)
	}
	var values []Value
	for rest := header; ; {
		if rest = strings.TrimLeft(rest, ", \t"); rest == "" {
			return values, nil
		}
		var name string
		name, rest = cutAt(rest, "=, \t")
		name, rest = strings.ToLower(name), strings.TrimLeft(rest, " \t")
		if !strings.HasPrefix(rest, "=") {
			v := Value{Scheme: name, Params: make(map[string]string)}
			if m := token68.FindStringSubmatch(rest); m != nil {
				v.Token, rest = m[1], rest[len(m[0]):]
			}
			values = append(values, v)
			continue
		}
		if name == "" || len(values) == 0 {
			return nil, errors.New("a parameter has no name or no scheme")
		}
		params := values[len(values)-1].Params
		if _, twice := params[name]; twice {
			return nil, errors.New("a parameter is repeated")
		}
		var err error
		if params[name], rest, err = cutValue(strings.TrimLeft(rest[1:], " \t")); err != nil {
			return nil, err
		}
	}
}

func cutAt(s, stops string) (before, rest string) {
	if i := strings.IndexAny(s, stops); i >= 0 {
		return s[:i], s[i:]
	}
	return s, ""
}

// cutValue reads a token or a quoted string. Many clients send DOMAIN\name with a bare
// backslash, so a backslash is an escape only before a quote or another backslash.
func cutValue(s string) (value, rest string, err error) {
	if !strings.HasPrefix(s, `"`) {
		value, rest = cutAt(s, ", \t")
		return value, rest, nil
	}
	var b strings.Builder
	for i := 1; i < len(s); i++ {
		if s[i] == '"' {
			return b.String(), s[i+1:], nil
		}
		if strings.HasPrefix(s[i:], `\"`) || strings.HasPrefix(s[i:], `\\`) {
			i++
		}
		b.WriteByte(s[i])
	}
	return "", "", errors.New("a quoted string has no end")
}

var escaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// Quote returns s as a quoted string.
func Quote(s string) string { return `"` + escaper.Replace(s) + `"` }
