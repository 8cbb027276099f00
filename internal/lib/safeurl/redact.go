// Package safeurl keeps the secrets in URLs from leaking. It removes the login and the
// query, where some services take a key, from URLs that are shown. It also tells whether a
// login for one URL may be sent to another.
package safeurl

import (
	"net/url"
	"regexp"
	"strings"
)

var start = regexp.MustCompile(`^(?i)(?:(?:[a-z][a-z\d+.-]*:)?//|sips?:)`)

// Parts is a URL as it was written, without its login.
type Parts struct {
	Scheme   string // with its punctuation
	HasLogin bool
	Place    string // the host and the path
	Query    string // from the ? or # on
}

// URL returns s without its login and query.
func URL(s string) string {
	p := Split(s)
	return p.Scheme + p.Place
}

// Split takes apart a URL, a SIP address or a relative reference. In one that is
// malformed, or that [CheckLogin] refuses, everything up to the last @ counts as the login.
func Split(s string) Parts {
	p := Parts{Scheme: start.FindString(s)}
	rest := s[len(p.Scheme):]
	at := strings.LastIndex(rest, "@")
	if u, err := url.Parse(s); err == nil && u.Host != "" && CheckLogin(s) == nil {
		at = strings.LastIndex(rest[:index(rest, "/?#")], "@")
	} else if query := index(rest, "?#"); at > query {
		if strings.Contains(rest[:query], ":") || p.Scheme != "" && CheckLogin(s) != nil {
			p.HasLogin = true // the ? may be in a password, or the @ in a query
			return p
		}
		at = strings.LastIndex(rest[:query], "@")
	}
	// The user of a SIP address names a service, unless it has a password.
	if at >= 0 && strings.HasSuffix(p.Scheme, ":") && !strings.Contains(rest[:at], ":") {
		at = -1
	}
	rest = rest[at+1:]
	query := index(rest, "?#")
	p.HasLogin, p.Place, p.Query = at >= 0, rest[:query], rest[query:]
	return p
}

// index is like strings.IndexAny, but returns len(s) if there is no match.
func index(s, chars string) int {
	if i := strings.IndexAny(s, chars); i >= 0 {
		return i
	}
	return len(s)
}
