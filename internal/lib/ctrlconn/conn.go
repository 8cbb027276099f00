// Package ctrlconn wraps the TCP connections that carry signalling and control messages,
// and applies their timeouts.
package ctrlconn

import (
	"bufio"
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/awake"
	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
)

// Timeout is how long a peer may take to send or to accept one message.
const Timeout = 10 * time.Second

// Conn is a connection with one reader and any number of writers.
type Conn struct {
	Local, Remote netip.AddrPort

	conn    net.Conn
	reader  *bufio.Reader
	writing sync.Mutex
}

// New wraps a connection.
func New(conn net.Conn) *Conn {
	conn = awake.Wrap(conn)
	return &Conn{Local: Addr(conn.LocalAddr()), Remote: Addr(conn.RemoteAddr()), conn: conn, reader: bufio.NewReader(conn)}
}

// Dial connects to host:port.
func Dial(ctx context.Context, address string) (*Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	return New(conn), nil
}

// Addr converts the address of a socket.
func Addr(addr net.Addr) netip.AddrPort {
	parsed, _ := netip.ParseAddrPort(addr.String())
	return Unmap(parsed)
}

// Unmap gives an IPv4 address its plain form, so that addresses compare equal.
func Unmap(addr netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
}

// Next waits for a message to begin, and returns a reader on which the rest must arrive
// within Timeout. After each Timeout of silence it gives up unless wanted returns true.
// With a nil wanted it waits for ever.
func (c *Conn) Next(wanted func() bool) (*bufio.Reader, error) {
	for {
		_ = c.conn.SetReadDeadline(time.Now().Add(Timeout))
		first, err := c.reader.Peek(1)
		switch {
		case err != nil && (!errors.Is(err, os.ErrDeadlineExceeded) || (wanted != nil && !wanted())):
			return nil, err
		case err != nil:
		case first[0] == '\r' || first[0] == '\n':
			_, _ = c.reader.Discard(1)
		default:
			return c.reader, c.conn.SetReadDeadline(time.Now().Add(Timeout))
		}
	}
}

// Write sends a whole message. A failure closes the connection, so that its reader
// learns of it too.
func (c *Conn) Write(message []byte) error {
	c.writing.Lock()
	defer c.writing.Unlock()
	_ = c.conn.SetWriteDeadline(time.Now().Add(Timeout))
	_, err := c.conn.Write(message)
	if err != nil {
		c.Close()
	}
	return err
}

// HoldFor protects the connection from eviction until ctx ends.
func (c *Conn) HoldFor(ctx context.Context) { context.AfterFunc(ctx, connlimit.Hold(c.conn)) }

// Close ends reads and writes in progress.
func (c *Conn) Close() { _ = c.conn.Close() }
