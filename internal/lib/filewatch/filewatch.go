// Package filewatch detects that a file has changed, by polling it.
//
// Notifications from the system would miss a file that is replaced through a link, or
// changed from another machine.
package filewatch

import (
	"context"
	"crypto/sha256"
	"io"
	"os"
	"time"
)

const (
	period  = 500 * time.Millisecond
	maxRead = 16 << 20
)

// Watcher follows one file. It is not safe for concurrent use.
type Watcher struct {
	path string
	// inspect reports false for a state that is never to count as a change.
	inspect func(path string) (fingerprint, bool)
	// reported is the state at the start or at the last change, and polled the latest.
	reported, polled fingerprint
}

// New returns a watcher that compares a small file's content with what it holds now.
// It ignores a file that is missing or empty, as it may be while an editor saves it.
func New(path string) *Watcher { return newWatcher(path, byContent) }

// NewByStat returns a watcher that compares a file's identity, size and modification
// time, and so never reads it. A file that is removed has changed.
func NewByStat(path string) *Watcher { return newWatcher(path, byStat) }

func newWatcher(path string, inspect func(string) (fingerprint, bool)) *Watcher {
	now, _ := inspect(path)
	return &Watcher{path: path, inspect: inspect, reported: now, polled: now}
}

// Poll reports whether the file has changed. A change counts only once two polls in a
// row agree, so that a half-written file is passed over, and it is reported once.
func (w *Watcher) Poll() bool {
	now, usable := w.inspect(w.path)
	settled := now.equal(w.polled)
	w.polled = now
	if !usable || !settled || now.equal(w.reported) {
		return false
	}
	w.reported = now
	return true
}

// Run polls twice a second and calls changed for each change, until ctx ends.
func (w *Watcher) Run(ctx context.Context, changed func()) {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			if w.Poll() {
				changed()
			}
		case <-ctx.Done():
			return
		}
	}
}

// fingerprint identifies one state of a file, by either of its fields.
type fingerprint struct {
	sum  [sha256.Size]byte
	info os.FileInfo
}

func (f fingerprint) equal(other fingerprint) bool {
	a, b := f.info, other.info
	if a == nil || b == nil {
		return f == other
	}
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

func byStat(path string) (fingerprint, bool) {
	info, _ := os.Stat(path) // nil stands for a missing file
	return fingerprint{info: info}, true
}

func byContent(path string) (fingerprint, bool) {
	// A named pipe would give its content once, and then block for ever.
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return fingerprint{}, false
	}
	file, err := os.Open(path)
	if err != nil {
		return fingerprint{}, false
	}
	defer file.Close()
	hash := sha256.New()
	n, err := io.Copy(hash, io.LimitReader(file, maxRead))
	return fingerprint{sum: [sha256.Size]byte(hash.Sum(nil))}, err == nil && n > 0
}
