package config

import (
	"errors"
	"net/url"
	"os"
	"regexp"
	"strings"

	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
)

func isURL(item string) bool { return strings.Contains(item, "://") }

// checkSource validates a file or URL to play. Its error does not quote a URL,
// which may hold a password.
func checkSource(s string) error {
	if !isURL(s) {
		if safeurl.LoginInPath(s) && !exists(s) {
			return errors.New("is no file, and looks like a URL with a login: begin it with mmsh:// or http://")
		}
		return checkPath(s)
	}
	if err := checkStreamLogin(s); err != nil {
		return err
	}
	if scheme, rest, _ := strings.Cut(s, "://"); !hasHost(strings.ToLower(scheme)+"://"+rest, "mmsh", "mms", "http", "https") {
		return errors.New("must be a file, or an mmsh, mms, http or https URL with no spaces, such as mmsh://encoder:8080")
	}
	return nil
}

// checkTarget validates a URL to forward to. Its error does not quote the URL.
func checkTarget(s string) error {
	if err := checkStreamLogin(s); err != nil {
		return err
	}
	if !hasHost(s, "http", "https", "rtsp", "rtsps") {
		return errors.New("must be an http or https URL to push to, or an rtsp or rtsps one, with no spaces, such as http://edge:8080/live")
	}
	return nil
}

// checkStreamLogin is stricter than safeurl.CheckLogin: in a stream's URL, an @
// that is not part of a login is always treated as a mistake.
func checkStreamLogin(s string) error {
	if u, err := url.Parse(s); err == nil && u.Host != "" && u.User == nil && strings.Contains(s, "@") {
		return safeurl.ErrSplitLogin
	}
	return safeurl.CheckLogin(s)
}

// endsAtHost reports whether s is a URL with nothing after its host and port. A
// URL that was truncated inside its password looks like that.
func endsAtHost(s string) bool {
	_, rest, ok := strings.Cut(s, "://")
	return ok && strings.Contains(rest, ":") && !strings.ContainsAny(rest, "/?#")
}

// hostInPath matches a path whose first segment has an @, with a port or a further segment after it.
var hostInPath = regexp.MustCompile(`^[^/]+@[^/]+(?::\d+$|/)`)

// splitAtComma reports whether two items of a list seem to be one URL that YAML
// has split at a comma in its password. A relative path is resolved against dir.
func splitAtComma(first, second, dir string) bool {
	return endsAtHost(first) && !isURL(second) && hostInPath.MatchString(second) && !exists(absolute(second, dir))
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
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
