package testkit

import (
	"fmt"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"testing"
)

// Network is a TCP network in memory, which lets a whole server run under synctest. The
// zero value is ready for use.
type Network struct {
	mu        sync.Mutex
	listeners map[string]*Pipes
	lastPort  uint16
}

// Listen is like net.Listen. The host must be an IP address, and port 0 picks a free port.
func (n *Network) Listen(_, address string) (net.Listener, error) {
	local, err := netip.ParseAddrPort(address)
	if err != nil {
		return nil, err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if local.Port() == 0 {
		local = n.nextPort(local.Addr())
	}
	if n.listeners[local.String()] != nil {
		return nil, fmt.Errorf("listen tcp %s: %w", local, syscall.EADDRINUSE)
	}
	if n.listeners == nil {
		n.listeners = make(map[string]*Pipes)
	}
	l := NewPipes()
	l.addr = net.TCPAddrFromAddrPort(local)
	n.listeners[local.String()] = l
	return l, nil
}

func (n *Network) nextPort(host netip.Addr) netip.AddrPort {
	const firstDynamicPort = 49152
	n.lastPort++
	return netip.AddrPortFrom(host, firstDynamicPort+n.lastPort)
}

// DialFrom connects from 127.0.0.host, until the test ends. Unlike a bare net.Pipe, the
// connection buffers some writes in each direction, as a socket does.
func (n *Network) DialFrom(t testing.TB, host byte, address string) net.Conn {
	t.Helper()
	n.mu.Lock()
	l, from := n.listeners[address], net.TCPAddrFromAddrPort(n.nextPort(netip.AddrFrom4([4]byte{127, 0, 0, host})))
	n.mu.Unlock()
	if l == nil {
		t.Fatalf("nothing listens on %s", address)
	}
	client, clientSide := net.Pipe()
	server, serverSide := net.Pipe()
	go relay(serverSide, clientSide)
	go relay(clientSide, serverSide)
	t.Cleanup(func() { client.Close() })
	if !l.deliver(tcpPipe{Conn: server, local: l.addr, remote: from}) {
		t.Fatalf("the listener on %s is closed", address)
	}
	return tcpPipe{Conn: client, local: from, remote: l.addr}
}

// relay copies through a bounded queue. Once from has ended and the queue is empty, it closes to.
func relay(to, from net.Conn) {
	queue := make(chan []byte, 64)
	go func() {
		defer close(queue)
		buf := make([]byte, 4<<10)
		for {
			n, err := from.Read(buf)
			if err != nil {
				return
			}
			queue <- append([]byte(nil), buf[:n]...)
		}
	}()
	defer to.Close()
	for chunk := range queue {
		_, _ = to.Write(chunk) // after a failure, the rest is discarded
	}
}
