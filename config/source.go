package config

import (
	"errors"
	"net/url"
	"os"
	"regexp"
	"strings"
)

func isURL(item string) bool { return strings.Contains(item, "://") }

var loginInPath = regexp.MustCompile(`:[^/\\]+@`)

// checkSource does not show a URL, which may hold a password.
func checkSource(s string) error {
	if !isURL(s) {
		if loginInPath.MatchString(s) {
			if _, err := os.Stat(s); err != nil {
				return errors.New("is no file, and looks like a URL with a login: begin it with mmsh:// or http://")
			}
		}
		return checkPath(s)
	}
	if scheme, rest, _ := strings.Cut(s, "://"); hasHost(strings.ToLower(scheme)+"://"+rest, "mmsh", "mms", "http", "https") {
		return checkWholeLogin(s)
	}
	return errors.New("must be a file, or an mmsh, mms, http or https URL with no spaces, such as mmsh://encoder:8080")
}

// checkTarget does not show the URL either.
func checkTarget(s string) error {
	if !hasHost(s, "http", "https", "rtsp", "rtsps") {
		return errors.New("must be an http or https URL to push to, or an rtsp or rtsps one, with no spaces, such as http://edge:8080/live")
	}
	return checkWholeLogin(s)
}

// checkWholeLogin refuses a URL in which a password may be taken for a port and a
// path, and so be shown.
func checkWholeLogin(s string) error {
	if u, err := url.Parse(s); err == nil && u.User == nil && strings.Contains(s, "@") {
		return errors.New("has an @ after its host: write @ as %40, and in a password / as %2F, ? as %3F and # as %23")
	}
	return nil
}

func (ps *problems) checkPointSource(p Point, at keyPath) {
	for i, target := range p.Forward {
		if strings.HasPrefix(target, "rtsp") && p.Transcode.When == WhenNever {
			ps.add("", at.with("forward").item(i), "needs the transcode, which transcode.when: never rules out")
		}
	}
	if p.Directory != "" {
		for key, set := range map[string]bool{"source": len(p.Source) > 0, "fallback": len(p.Fallback) > 0, "forward": len(p.Forward) > 0, "redirect": p.Redirect != ""} {
			if set {
				ps.add("", at.with(key), "is for a live point, and this one has a directory")
			}
		}
	}
	if len(p.Source) > 0 && p.Redirect != "" {
		ps.add("", at.with("redirect"), "is for encoders that push, and a point with a source takes no push")
	}
}
