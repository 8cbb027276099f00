// Package nonblock writes to a connection without waiting for its peer, so that one
// goroutine can serve many.
//
// On Linux it uses raw system calls, which is allowed for calls that can't block. An
// ordinary system call wakes the runtime's monitor thread (sysmon), which then polls some
// fifty times before it sleeps again. For a live stream that would happen on every frame.
package nonblock

import (
	"bytes"
	"net"
	"sync"
)

// Try writes as much of b as the connection accepts without blocking, and returns how much
// that is. It leaves errors for the next Write to find. Calls are made one at a time, and
// not during a Write.
type Try func(b []byte) int

// For returns the Try of a connection, or nil if it has only blocking writes, as with TLS.
// A connection that wraps another can provide its own through a method TryWrite.
func For(conn net.Conn) Try {
	if wrapper, ok := conn.(interface{ TryWrite() Try }); ok {
		return wrapper.TryWrite()
	}
	if s := new(socket); s.open(conn) {
		return s.try
	}
	return nil
}

// Writer serializes all writes to one connection, and keeps each whole and in order. Write
// is safe for concurrent use. Offer and Flush are called one at a time.
type Writer struct {
	conn net.Conn
	// A plain socket is stored inline, and not behind try: with hundreds of writers, each
	// pointer on the way to the kernel is a cache miss.
	socket socket
	try    Try

	mu   sync.Mutex
	rest []byte // the unsent part of an offer that was partly written

	next []byte // an offer that was put off because a Write was in progress
}

// NewWriter returns the writer of conn.
func NewWriter(conn net.Conn) *Writer {
	w := &Writer{conn: conn}
	if !w.socket.open(conn) {
		w.try = For(conn)
	}
	return w
}

// TakesOffers reports whether Offer may be called.
func (w *Writer) TakesOffers() bool { return w.try != nil || w.socket.raw != nil }

// Offer sends b without blocking, and reports whether all of it was written. If not, it
// keeps the rest, and Flush must be called before the next offer.
func (w *Writer) Offer(b []byte) bool {
	if !w.mu.TryLock() {
		w.next = bytes.Clone(b)
		return false
	}
	defer w.mu.Unlock()
	n := w.attempt(b)
	if n < len(b) {
		w.rest = bytes.Clone(b[n:])
	}
	return n == len(b)
}

func (w *Writer) attempt(b []byte) int {
	switch {
	case w.socket.raw != nil:
		return w.socket.try(b)
	case w.try != nil:
		return w.try(b)
	}
	return 0
}

// Flush waits until the latest offer is written, or until the connection's deadline.
func (w *Writer) Flush() error {
	next := w.next
	w.next = nil
	_, err := w.Write(next)
	return err
}

// Write sends whatever is left of an offer, and then b.
func (w *Writer) Write(b []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if rest := w.rest; rest != nil {
		w.rest = nil
		if _, err := w.conn.Write(rest); err != nil {
			w.conn.Close() // otherwise the next write would land in the middle of the offer
			return 0, err
		}
	}
	if len(b) == 0 {
		return 0, nil
	}
	written := w.attempt(b)
	if written == len(b) {
		return written, nil
	}
	n, err := w.conn.Write(b[written:])
	return written + n, err
}
