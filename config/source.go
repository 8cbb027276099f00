package config

import (
	"errors"
	"strings"
)

func isURL(item string) bool { return strings.Contains(item, "://") }

// checkSource does not show a URL, which may hold a password.
func checkSource(s string) error {
	if !isURL(s) {
		return checkPath(s)
	}
	if scheme, rest, _ := strings.Cut(s, "://"); hasHost(strings.ToLower(scheme)+"://"+rest, "mmsh", "mms", "http", "https") {
		return nil
	}
	return errors.New("must be a file, or an mmsh, mms, http or https URL with no spaces, such as mmsh://encoder:8080")
}

func (ps *problems) checkPointSource(p Point, at keyPath) {
	if len(p.Source) > 0 && p.Redirect != "" {
		ps.add("", at.with("redirect"), "is for encoders that push, and a point with a source takes no push")
	}
}
