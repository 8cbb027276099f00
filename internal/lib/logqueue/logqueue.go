// Package logqueue queues log lines, so that logging never blocks when nobody reads the
// output.
//
// Standard error blocks when a pipe is full, when a terminal is paused, and on Windows for
// as long as text is selected in the console.
package logqueue

import (
	"io"
	"log/slog"
	"sync"
	"time"
)

const (
	// maxQueued bounds the bytes that are queued, and separately those being written.
	maxQueued = 1 << 20
	// closeTimeout is how long Close waits for a blocked output.
	closeTimeout = 2 * time.Second
)

// Queue is an io.Writer that never waits. Each Write is one line, which is kept whole or
// dropped whole. It is safe for concurrent use.
type Queue struct {
	out  io.Writer
	wake chan struct{}
	done chan struct{}

	mu                sync.Mutex
	lines             []byte
	dropped, reported uint64
	log               *slog.Logger
	closed            bool
}

// New returns a queue in front of out. The caller must close the queue.
func New(out io.Writer) *Queue {
	q := &Queue{out: out, wake: make(chan struct{}, 1), done: make(chan struct{})}
	q.log = slog.New(slog.NewTextHandler(q, nil))
	go q.run()
	return q
}

// ReportTo sets the logger that reports dropped lines, once the output accepts writes
// again. The default is a text logger that writes to q.
func (q *Queue) ReportTo(log *slog.Logger) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.log = log
}

// Write queues a line, or drops and counts it if the queue is full. It never fails.
func (q *Queue) Write(line []byte) (int, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.lines)+len(line) > maxQueued {
		q.dropped++
	} else {
		q.lines = append(q.lines, line...)
	}
	q.signal()
	return len(line), nil
}

// Dropped counts the lines that there was no room for.
func (q *Queue) Dropped() uint64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.dropped
}

// Close waits until the lines are written, or for closeTimeout.
func (q *Queue) Close() {
	q.mu.Lock()
	q.closed = true
	q.signal()
	q.mu.Unlock()
	select {
	case <-q.done:
	case <-time.After(closeTimeout):
	}
}

func (q *Queue) signal() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

func (q *Queue) run() {
	defer close(q.done)
	var batch []byte
	for range q.wake {
		q.mu.Lock()
		batch, q.lines = q.lines, batch[:0]
		dropped, log, closed := q.dropped-q.reported, q.log, q.closed
		q.reported = q.dropped
		q.mu.Unlock()
		if dropped > 0 {
			log.Error("the log was not being read, and lines were dropped", "lines", dropped)
		}
		if len(batch) > 0 {
			_, _ = q.out.Write(batch) // there is nowhere to report a failure
		}
		if closed && dropped == 0 {
			return
		}
	}
}
