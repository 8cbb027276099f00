package accesslog

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"
)

const (
	// maxQueued bounds the lines that wait for the disk, in bytes.
	maxQueued = 4 << 20
	// closeTimeout is how long Close waits for a disk that does not answer.
	closeTimeout = 5 * time.Second
)

// File appends lines to a file, and never makes its writers wait. It opens the
// file anew for each batch, so the file may be renamed, removed or emptied at any
// time. It is safe for concurrent use.
type File struct {
	path string
	log  *slog.Logger
	wake chan struct{}
	done chan struct{}

	mu      sync.Mutex
	queue   []byte
	dropped int
	closed  bool

	// The writing goroutine owns the rest.
	headed bool // this run has written its directives
	torn   bool // the file ends inside a line
	lost   int  // lines, since the disk began to fail
}

// Open checks that path can be written, and returns a File that must be closed.
// Later failures go to log.
func Open(path string, log *slog.Logger) (*File, error) {
	f := &File{path: path, log: log, wake: make(chan struct{}, 1), done: make(chan struct{})}
	if err := f.append(nil); err != nil {
		return nil, err
	}
	go f.run()
	return f, nil
}

// Write queues one line, or drops and counts it if the queue is full.
func (f *File) Write(line []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case f.closed:
		return 0, os.ErrClosed
	case len(f.queue)+len(line) > maxQueued:
		f.dropped++
	default:
		f.queue = append(f.queue, line...)
	}
	select {
	case f.wake <- struct{}{}:
	default:
	}
	return len(line), nil
}

// Close writes what is queued.
func (f *File) Close() {
	f.mu.Lock()
	if !f.closed {
		f.closed = true
		close(f.wake)
	}
	f.mu.Unlock()
	select {
	case <-f.done:
	case <-time.After(closeTimeout):
		f.log.Error("the access log's last lines are lost: its disk does not answer", "path", f.path)
	}
}

func (f *File) run() {
	defer close(f.done)
	for range f.wake {
		f.mu.Lock()
		lines, dropped := f.queue, f.dropped
		f.queue, f.dropped = nil, 0
		f.mu.Unlock()
		if dropped > 0 {
			f.log.Warn("the access log's disk is too slow, and lines were dropped", "path", f.path, "lines", dropped)
		}
		if len(lines) > 0 {
			f.store(lines)
		}
	}
}

// store reports the start and the end of a failure, and not each line.
func (f *File) store(lines []byte) {
	err := f.append(lines)
	switch {
	case err != nil:
		if f.lost == 0 {
			f.log.Error("the access log can't be written, and lines are being lost", "error", err)
		}
		f.lost += bytes.Count(lines, []byte{'\n'})
	case f.lost > 0:
		f.log.Warn("the access log is being written again", "path", f.path, "lost", f.lost)
		f.lost = 0
	}
}

func (f *File) append(lines []byte) (err error) {
	if err := os.MkdirAll(filepath.Dir(f.path), 0o750); err != nil {
		return err
	}
	file, err := os.OpenFile(f.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o640)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	var b []byte
	empty := info.Mode().IsRegular() && info.Size() == 0
	if f.torn && !empty {
		b = append(b, '\n')
	}
	if empty || !f.headed {
		b = fmt.Appendf(b, "#Software: wmbridge\n#Version: 1.0\n#Date: %s\n#Fields: %s\n", time.Now().UTC().Format(time.DateTime), fieldNames)
	}
	b = append(b, lines...)
	n, err := file.Write(b)
	if n > 0 {
		f.torn = b[n-1] != '\n'
	}
	f.headed = f.headed || err == nil
	return err
}
