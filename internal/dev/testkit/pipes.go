package testkit

import (
	"net"
	"sync"
)

// Pipes is a listener whose connections are unbuffered pipes in memory, for use under synctest.
type Pipes struct {
	addr   net.Addr
	conns  chan net.Conn
	closed chan struct{}
	once   sync.Once
}

// NewPipes returns a listener. Its Dial method connects to it.
func NewPipes() *Pipes {
	return &Pipes{addr: loopback(1), conns: make(chan net.Conn), closed: make(chan struct{})}
}

func loopback(port int) net.Addr { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port} }

// Dial returns a connection once its other end has been accepted.
func (l *Pipes) Dial() net.Conn {
	client, server := net.Pipe()
	l.deliver(tcpPipe{Conn: server, local: l.addr, remote: loopback(2)})
	return client
}

// deliver waits until Accept takes c. If the listener closes first, it closes c and returns false.
func (l *Pipes) deliver(c net.Conn) bool {
	select {
	case l.conns <- c:
		return true
	case <-l.closed:
		c.Close()
		return false
	}
}

// Accept implements net.Listener.
func (l *Pipes) Accept() (net.Conn, error) {
	select {
	case c := <-l.conns:
		return c, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

// Close implements net.Listener.
func (l *Pipes) Close() error {
	l.once.Do(func() { close(l.closed) })
	return nil
}

// Addr implements net.Listener.
func (l *Pipes) Addr() net.Addr { return l.addr }

// tcpPipe is a pipe with TCP addresses, which gortsplib and the limits by address require.
type tcpPipe struct {
	net.Conn
	local, remote net.Addr
}

func (c tcpPipe) LocalAddr() net.Addr  { return c.local }
func (c tcpPipe) RemoteAddr() net.Addr { return c.remote }
