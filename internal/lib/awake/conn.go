package awake

import (
	"errors"
	"net"
	"os"
	"sync"
	"time"
)

// Deadline is a connection's deadline for reads, or for writes. It is safe for
// concurrent use.
type Deadline struct {
	set func(time.Time) error

	mu      sync.Mutex
	due     time.Time // what set was last called with
	started time.Time
	limit   time.Duration
}

// NewDeadline takes a connection's SetReadDeadline or SetWriteDeadline.
func NewDeadline(set func(time.Time) error) *Deadline {
	Start()
	return &Deadline{set: set}
}

// Set sets the deadline. Zero means none, and one in the past is never extended.
func (d *Deadline) Set(t time.Time) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.due, d.started = t, time.Now()
	d.limit = t.Sub(d.started)
	return d.set(t)
}

// Extend reports whether err is a timeout that only a suspension has caused. If so,
// it has moved the deadline, and the caller should try again.
func (d *Deadline) Extend(err error) bool {
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		return false
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	// After a write has timed out, TLS repeats that error whatever the new deadline. So an
	// error that comes before the deadline is final.
	if d.due.IsZero() || time.Now().Before(d.due) {
		return false
	}
	elapsed := Since(d.started)
	if elapsed >= d.limit {
		return false
	}
	d.due = time.Now().Add(d.limit - elapsed)
	return d.set(d.due) == nil
}

// Wrap returns c with deadlines that stand still while the process is suspended. TLS
// can't resume a write that has timed out, so wrap the connection beneath it.
func Wrap(c net.Conn) net.Conn {
	Start()
	wrapped := &conn{Conn: c, read: Deadline{set: c.SetReadDeadline}, write: Deadline{set: c.SetWriteDeadline}}
	switch c := c.(type) {
	case *conn, tcpConn:
		return c
	case *net.TCPConn:
		return tcpConn{wrapped, c}
	case interface{ Socket() *net.TCPConn }:
		return tcpConn{wrapped, c.Socket()}
	}
	return wrapped
}

type conn struct {
	net.Conn
	read, write Deadline
}

// NetConn returns the wrapped connection, as that of tls.Conn does.
func (c *conn) NetConn() net.Conn { return c.Conn }

func (c *conn) SetReadDeadline(t time.Time) error  { return c.read.Set(t) }
func (c *conn) SetWriteDeadline(t time.Time) error { return c.write.Set(t) }
func (c *conn) SetDeadline(t time.Time) error      { return errors.Join(c.read.Set(t), c.write.Set(t)) }

func (c *conn) Read(b []byte) (int, error) {
	for {
		if n, err := c.Conn.Read(b); n > 0 || !c.read.Extend(err) {
			return n, err
		}
	}
}

func (c *conn) Write(b []byte) (written int, err error) {
	for {
		n, err := c.Conn.Write(b[written:])
		written += n
		if !c.write.Extend(err) {
			return written, err
		}
	}
}

// tcpConn exposes the plain socket to package nonblock, and allows a half-close.
type tcpConn struct {
	*conn
	socket *net.TCPConn
}

func (c tcpConn) Socket() *net.TCPConn { return c.socket }
func (c tcpConn) CloseWrite() error    { return c.socket.CloseWrite() }
