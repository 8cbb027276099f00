// Package accesslog appends the lines of the access log to a file.
package accesslog

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/wmlog"
	"github.com/wmbridge/wmbridge/internal/lib/appendfile"
)

const (
	// maxQueued bounds the lines that wait for the disk, in bytes.
	maxQueued = 4 << 20
	// closeTimeout is how long Close waits for a disk that does not answer.
	closeTimeout = 5 * time.Second
	retryPeriod  = time.Second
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
	headed  bool // this run has written its directives
	failing bool
	lost    int // lines that were dropped, and have not been reported
}

// Open checks that path can be opened for writing, and returns a File that must be
// closed. Failures to write go to log, so a full disk keeps no server from starting.
func Open(path string, log *slog.Logger) (*File, error) {
	f := &File{path: path, log: log, wake: make(chan struct{}, 1), done: make(chan struct{})}
	file, err := f.open()
	if err != nil {
		return nil, err
	}
	if err := errors.Join(f.appendTo(file, nil), file.Close()); err != nil {
		f.fail(err)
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
	for open := true; open; {
		// A disk that fails is tried again by the clock, and not for every line.
		if f.failing {
			open = f.awaitRetry()
		} else {
			_, open = <-f.wake
		}
		f.flush()
	}
	if len(f.queue) > 0 { // nothing is added to it after Close
		f.log.Error("the access log's last lines are lost", "path", f.path, "lost", f.lost+bytes.Count(f.queue, []byte{'\n'}))
	}
}

// awaitRetry waits for retryPeriod, and reports false if the file is closed first.
func (f *File) awaitRetry() (open bool) {
	for retry := time.After(retryPeriod); ; {
		select {
		case <-retry:
			return true
		case _, open := <-f.wake:
			if !open {
				return false
			}
		}
	}
}

// flush writes the queue, whose lines stay there until the disk has taken them. It
// logs the start and the end of a failure, and not each line.
func (f *File) flush() {
	f.mu.Lock()
	lines := f.queue
	f.lost, f.dropped = f.lost+f.dropped, 0
	f.mu.Unlock()
	if len(lines) == 0 && !f.failing {
		return
	}
	if err := f.append(lines); err != nil {
		f.fail(err)
		return
	}
	f.mu.Lock()
	f.queue = bytes.Clone(f.queue[len(lines):])
	f.mu.Unlock()
	if f.failing {
		f.log.Warn("the access log is being written again", "path", f.path, "lost", f.lost)
	} else if f.lost > 0 {
		f.log.Warn("the access log's disk is too slow, and lines were dropped", "path", f.path, "lines", f.lost)
	}
	f.failing, f.lost = false, 0
}

func (f *File) fail(err error) {
	if !f.failing {
		f.log.Error("the access log can't be written, and its lines wait in memory", "error", err)
	}
	f.failing = true
}

func (f *File) open() (*os.File, error) {
	if err := os.MkdirAll(filepath.Dir(f.path), 0o750); err != nil {
		return nil, err
	}
	return os.OpenFile(f.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o640)
}

func (f *File) append(lines []byte) error {
	file, err := f.open()
	if err != nil {
		return err
	}
	return errors.Join(f.appendTo(file, lines), file.Close())
}

func (f *File) appendTo(file *os.File, lines []byte) error {
	directives := fmt.Appendf(nil, "#Software: wmbridge\n#Version: 1.0\n#Date: %s\n#Fields: %s\n", time.Now().UTC().Format(time.DateTime), wmlog.FieldNames)
	if !f.headed {
		// Whatever the file holds, this run starts with directives, on a line of their own.
		lines, directives = slices.Concat(directives, lines), nil
		if endsInsideALine(file) {
			lines = slices.Insert(lines, 0, '\n')
		}
	}
	err := appendfile.Write(file, directives, lines)
	f.headed = err == nil // a write that could not be undone may have torn anything
	return err
}

// endsInsideALine reports whether a crash or a failed write has cut the last line short.
func endsInsideALine(file *os.File) bool {
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return false
	}
	reading, err := os.Open(file.Name())
	if err != nil {
		return false
	}
	defer reading.Close()
	var last [1]byte
	_, err = reading.ReadAt(last[:], info.Size()-1)
	return err == nil && last[0] != '\n'
}
