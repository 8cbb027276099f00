package ctrlconn

import (
	"context"
	"log/slog"
	"net"
	"net/netip"
	"strconv"
	"sync"

	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
)

// Listener accepts a bounded number of connections.
type Listener struct {
	Addr netip.AddrPort

	listener net.Listener
	ctx      context.Context
	cancel   context.CancelFunc
	running  sync.WaitGroup
}

// Listen binds host:port.
func Listen(address string) (*Listener, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	return NewListener(listener), nil
}

// NewListener takes over a listener that is already bound.
func NewListener(listener net.Listener) *Listener {
	l := &Listener{Addr: Addr(listener.Addr()), listener: listener}
	l.ctx, l.cancel = context.WithCancel(context.Background())
	return l
}

// ListenTCPAndUDP binds one port number for both transports. Zero picks a free one.
func ListenTCPAndUDP(host string, port int) (net.Listener, *net.UDPConn, error) {
	const maxAttempts = 20
	for attempt := 0; ; attempt++ {
		tcp, err := net.Listen("tcp", net.JoinHostPort(host, strconv.Itoa(port)))
		if err != nil {
			return nil, nil, err
		}
		udp, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(Addr(tcp.Addr())))
		if err == nil {
			return tcp, udp, nil
		}
		tcp.Close()
		if port != 0 || attempt == maxAttempts {
			return nil, nil, err
		}
	}
}

// Serve starts accepting. Each connection is handled in a goroutine and then
// closed. At the limit, an idle one is evicted. A limit of zero is for a listener that
// is already under a connlimit.Limit.
func (l *Listener) Serve(limit int, handle func(*Conn)) {
	if limit > 0 {
		l.listener = connlimit.New(limit, "", slog.New(slog.DiscardHandler)).Listener(l.listener, "")
	}
	l.running.Go(func() {
		for {
			conn, err := l.listener.Accept()
			if err != nil {
				return
			}
			l.running.Go(func() {
				c := New(conn)
				stop := context.AfterFunc(l.ctx, c.Close)
				handle(c)
				stop()
				c.Close()
			})
		}
	})
}

// Close closes every connection and waits for the handlers.
func (l *Listener) Close() {
	_ = l.listener.Close()
	l.cancel()
	l.running.Wait()
}
