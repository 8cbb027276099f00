package safeurl

import (
	"errors"
	"net/netip"
	"path/filepath"
	"regexp"
	"strings"
)

// ErrSplitLogin says how to write a URL that [CheckLogin] refuses. It quotes none of it.
var ErrSplitLogin = errors.New("has an @ after its host: write @ as %40, and in a password / as %2F, ? as %3F and # as %23")

// CheckLogin refuses a URL whose password seems to hold an unescaped /, ? or #. A parser
// ends the authority there (RFC 3986 3.2), so one part of the password would be looked up
// as the host, and the rest shown as the path.
//
// An @ is also valid in a path or a query. It is accepted there if no password can precede
// it, or if the host that the parser found looks more like a host than the text after the
// @ does.
func CheckLogin(s string) error {
	rest := s[len(start.FindString(s)):]
	end, last := index(rest, "/?#"), strings.LastIndex(rest, "@")
	if last < end || !strings.Contains(rest[:last], ":") {
		return nil
	}
	at := strings.LastIndex(rest[:end], "@")
	parsed, other := rest[at+1:end], rest[last+1:]
	if at < 0 { // what looks like a port may be the start of a password
		parsed = port.ReplaceAllString(parsed, "")
	}
	if strings.Contains(rest[:last], "#") || rankHost(parsed) <= rankHost(other[:index(other, "/?#")]) {
		return ErrSplitLogin
	}
	return nil
}

// A hostRank says how likely some text is to be a host, and not part of a login or a path.
type hostRank int

const (
	number hostRank = iota
	bareWord
	dottedName
	nameWithPort
	address
)

var (
	port   = regexp.MustCompile(`:\d{1,5}$`)
	digits = regexp.MustCompile(`^\d+$`)
	dotted = regexp.MustCompile(`^(?:[\w-]+\.)+[A-Za-z]{2,}$`)
)

func rankHost(s string) hostRank {
	host := port.ReplaceAllString(s, "")
	_, err := netip.ParseAddr(strings.Trim(host, "[]"))
	switch {
	case err == nil || strings.EqualFold(host, "localhost"):
		return address
	case host != s:
		return nameWithPort
	case dotted.MatchString(host):
		return dottedName
	case digits.MatchString(host):
		return number
	}
	return bareWord
}

// loginInPath matches NAME:PASSWORD@. Where a slash follows the colon, it needs two
// characters before the colon, since a single one is a drive letter.
var loginInPath = regexp.MustCompile(`:[^/\\]+@|[^/\\]{2}:[^\\]+@`)

// LoginInPath reports whether a file's path seems to be a URL with a password, whose
// scheme may have been left out or mistyped.
func LoginInPath(path string) bool {
	return loginInPath.MatchString(path[len(filepath.VolumeName(path)):])
}
