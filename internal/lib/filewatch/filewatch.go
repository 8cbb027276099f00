// Package filewatch tells when a small file has new content.
//
// It reads the file, where notifications would miss one that is replaced through
// a link, or changed on another machine.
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

// Watcher follows one file.
type Watcher struct {
	path  string
	known [sha256.Size]byte
}

// New takes what the file holds now as known.
func New(path string) *Watcher {
	w := &Watcher{path: path}
	w.known, _ = w.read()
	return w
}

// Run calls changed for each new content, until ctx ends. A file that is being
// saved can be missing, empty or half written, so it counts only once it has some
// content that has stayed the same for a period.
func (w *Watcher) Run(ctx context.Context, changed func()) {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for last := w.known; ; {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		sum, ok := w.read()
		if ok && sum == last && sum != w.known {
			w.known = sum
			changed()
		}
		last = sum
	}
}

func (w *Watcher) read() (sum [sha256.Size]byte, ok bool) {
	// A pipe would give the settings once, and then wait for ever.
	if info, err := os.Stat(w.path); err != nil || !info.Mode().IsRegular() {
		return sum, false
	}
	file, err := os.Open(w.path)
	if err != nil {
		return sum, false
	}
	defer file.Close()
	hash := sha256.New()
	n, err := io.Copy(hash, io.LimitReader(file, maxRead))
	return [sha256.Size]byte(hash.Sum(nil)), err == nil && n > 0
}
