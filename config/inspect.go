package config

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// inspect warns of what would go wrong with c on this machine. These are not
// errors, since a file may be fixed while the server runs.
func (l *loader) inspect(c *Config) {
	l.inspectMedia(c)
	l.inspectOutputFolders(c)
	l.inspectTLS(c)
	l.inspectPlayLogin(c)
}

// isLocalPath reports whether the value at p was typed as a path of this
// operating system. reviewTyping has already warned of any other.
func (l *loader) isLocalPath(p keyPath) bool { return notAPathHere(l.typed(p)) == "" }

// inspectMedia warns of each file or folder to play that does not exist.
func (l *loader) inspectMedia(c *Config) {
	recorded := map[string]bool{} // the recorder makes these
	for _, p := range c.allPoints() {
		recorded[p.Record.Dir] = true
	}
	want := func(path string, at keyPath) {
		if path == "" || isURL(path) || recorded[path] || !l.isLocalPath(at) {
			return
		}
		if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
			l.warn(at, "is %s, which does not exist", shownPath(path))
		}
	}
	for _, p := range c.allPoints() {
		want(p.Directory, p.at.with("directory"))
		for i, item := range p.Source {
			want(item, p.at.with("source").item(i))
		}
		for i, item := range p.Fallback {
			want(item, p.at.with("fallback").item(i))
		}
	}
}

// inspectOutputFolders warns of each folder for recordings or transcripts that
// is not writable.
func (l *loader) inspectOutputFolders(c *Config) {
	tried := map[string]bool{"": true}
	want := func(dir string, at keyPath) {
		if tried[dir] || !l.isLocalPath(at) {
			return
		}
		tried[dir] = true
		if err := tryWriting(dir); err != nil {
			l.warn(at, "is %s, where this user can't write: %v", shownPath(dir), errors.Unwrap(err))
		}
	}
	for _, p := range c.allPoints() {
		want(p.Record.Dir, p.at.with("record", "dir"))
		want(p.Captions.Transcript, p.at.with("captions", "transcript"))
	}
}

// tryWriting makes and removes a file in dir, or in the nearest folder above it that exists.
func tryWriting(dir string) error {
	file, err := os.CreateTemp(dir, ".wmbridge-check-")
	switch parent := filepath.Dir(dir); {
	case errors.Is(err, fs.ErrNotExist) && parent != dir:
		return tryWriting(parent)
	case err != nil:
		return err
	}
	file.Close()
	return os.Remove(file.Name())
}
