package config

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// inspectPlayLogin warns of ways to see a point without the login that it needs.
func (l *loader) inspectPlayLogin(c *Config) {
	first := slices.IndexFunc(c.Users, func(u User) bool { return slices.Contains(u.Can, RightPlay) })
	if first < 0 {
		return
	}
	if c.Listen.Admin != Off && !c.granted(RightAdmin) {
		l.warn(keyPath{"users"}.item(first).with("can"), "playing takes a login, but the admin port takes none, and shows every point's pictures and captions "+
			`to anyone on this machine or behind a proxy to it; add a user with "can: [admin]", or set listen.admin to off`)
	}
	points := c.pointsInUse()
	for _, name := range c.pointNames() {
		if c.Points[name].Directory != "" && len(l.warnings) <= maxProblems {
			l.inspectDirectory(c, name, points)
		}
	}
}

// inspectDirectory warns if the named point's directory holds files of other
// points, and a user who may not play those points could play the files there.
func (l *loader) inspectDirectory(c *Config, name string, others []placedPoint) {
	at, served := keyPath{pointsKey, name, "directory"}, realPath(c.Points[name].Directory)
	limited := slices.DeleteFunc(slices.Clone(c.Users), func(u User) bool { return len(u.Points) == 0 || !u.mayPlay(name) })
	for _, other := range others {
		otherName, _, _ := other.at.inPoint()
		outsider := slices.IndexFunc(limited, func(u User) bool { return !u.mayPlay(otherName) })
		if outsider < 0 {
			continue
		}
		const text = "holds the %s of %s, which user %s has no right to play but can play here; keep them outside this folder"
		switch user := quote(limited[outsider].Name); {
		case other.Directory != "":
			if holds(served, realPath(other.Directory)) {
				l.warn(at, text, "files", other.describe(), user)
			}
		case other.Record.Dir != "":
			dir := realPath(other.Record.Dir)
			if holds(served, dir) || filepath.Dir(served) == dir && isRecordingFolder(served, otherName) {
				l.warn(at, text, "recordings", other.describe(), user)
			}
		}
	}
}

// mayPlay reports whether u may play the named point, or with "" every point.
func (u User) mayPlay(point string) bool {
	named := func(name string) bool { return foldPointName(name) == foldPointName(point) }
	return slices.Contains(u.Can, RightPlay) && (len(u.Points) == 0 || slices.ContainsFunc(u.Points, named))
}

// isRecordingFolder reports whether dir is named as the recorder names a point's own
// folder in record.dir (docs/reference/recording.md).
func isRecordingFolder(dir, point string) bool {
	sum := sha256.Sum256([]byte(foldPointName(point)))
	return strings.HasSuffix(dir, fmt.Sprintf("-%x", sum[:8]))
}

// holds reports whether a directory point at outer serves the files in inner.
// Folders whose names start with a dot are not served.
func holds(outer, inner string) bool {
	for !sameFolder(outer, inner) {
		parent := filepath.Dir(inner)
		if parent == inner || strings.HasPrefix(filepath.Base(inner), ".") {
			return false
		}
		inner = parent
	}
	return true
}

// sameFolder reports whether a and b are the same folder, even if they differ in
// letter case on a file system that ignores it.
func sameFolder(a, b string) bool {
	if a == b {
		return true
	}
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// realPath resolves the symbolic links in the part of an absolute path that
// exists.
func realPath(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	if parent := filepath.Dir(path); parent != path {
		return filepath.Join(realPath(parent), filepath.Base(path))
	}
	return path
}
