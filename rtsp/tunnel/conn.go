package tunnel

import (
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/nonblock"
)

var errLength = errors.New("the tunnel has carried its content length, and a new one is needed")

// conn is either end of a tunnel.
type conn struct {
	// Conn is the half that is written to, and gives the addresses.
	net.Conn
	// in reads what the other end has sent. Read deadlines are set on source.
	in     io.Reader
	source net.Conn
	// end closes both halves. Its cause is nil for a plain Close.
	end func(cause error)

	mu   sync.Mutex // keeps a write that ends the tunnel from cutting another short
	left int64      // the bytes left of the content length
}

func (c *conn) Read(b []byte) (int, error) {
	n, err := c.in.Read(b)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = io.EOF // 3.2.5: the content length is only an upper limit
	}
	return n, err
}

// Write passes b on in one write. If b would exceed the content length, none of it
// is sent and the tunnel closes (3.1), so that it ends between two messages.
func (c *conn) Write(b []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if int64(len(b)) > c.left {
		c.left = 0
		c.end(errLength)
		return 0, errLength
	}
	n, err := c.Conn.Write(b)
	c.left -= int64(n)
	if c.left == 0 {
		c.end(errLength)
	}
	return n, err
}

// NetConn returns the half that is written to, as that of a tls.Conn does.
func (c *conn) NetConn() net.Conn { return c.Conn }

// TryWrite lets a server write without blocking. A write that would reach the content
// length is left to Write.
func (c *conn) TryWrite() nonblock.Try {
	try := nonblock.For(c.Conn)
	if try == nil {
		return nil
	}
	return func(b []byte) (n int) {
		c.mu.Lock()
		defer c.mu.Unlock()
		if int64(len(b)) < c.left {
			n = try(b)
			c.left -= int64(n)
		}
		return n
	}
}

func (c *conn) Close() error {
	c.end(nil)
	return nil
}

func (c *conn) SetReadDeadline(t time.Time) error { return c.source.SetReadDeadline(t) }

func (c *conn) SetDeadline(t time.Time) error {
	return errors.Join(c.SetReadDeadline(t), c.SetWriteDeadline(t))
}
