package server

import (
	"io"
	"net"

	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

// Given mms://HOST:PORT, VLC and MPlayer first try MMS over TCP on that port, and then
// MS-WMSP. Their greeting is binary and has no line end, so net/http would wait for one
// until its timeout. This is its first byte (MS-MMSP 2.2.3), which starts no HTTP request.
const mmsGreeting = 0x01

// greetingListener disconnects those players at once, so that they go on to MS-WMSP.
type greetingListener struct{ net.Listener }

// socketConn is what connlimit's listeners accept.
type socketConn interface {
	net.Conn
	Socket() *net.TCPConn
	CloseWrite() error
}

func (l greetingListener) Accept() (net.Conn, error) {
	c, err := l.Listener.Accept()
	if socket, ok := c.(socketConn); ok {
		return &greetingConn{socketConn: socket}, nil
	}
	return c, err
}

// greetingConn looks at the first byte that is read.
type greetingConn struct {
	socketConn
	looked bool
}

// NetConn lets connlimit find its connection.
func (c *greetingConn) NetConn() net.Conn { return c.socketConn }

func (c *greetingConn) Read(b []byte) (int, error) {
	n, err := c.socketConn.Read(b)
	if c.looked || n == 0 {
		return n, err
	}
	c.looked = true
	if b[0] != mmsGreeting {
		return n, err
	}
	// MPlayer sends several more commands, and would die of SIGPIPE if we closed.
	inbound.Drain(c.socketConn, headTimeout)
	return 0, io.EOF
}
