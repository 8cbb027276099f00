package ctrlconn

import (
	"context"
	"log/slog"
	"net"
	"net/netip"
	"sync"

	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
)

// Listener accepts a bounded number of connections.
type Listener struct {
	Addr netip.AddrPort

	listener net.Listener
	limited  bool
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
	l := &Listener{Addr: Addr(listener.Addr()), listener: listener}
	l.ctx, l.cancel = context.WithCancel(context.Background())
	return l, nil
}

// Wrap puts the socket under a limit that it shares with others, in place of that of
// Serve. It comes before Serve.
func (l *Listener) Wrap(limit func(net.Listener) net.Listener) {
	l.listener, l.limited = limit(l.listener), true
}

// Serve starts accepting. Each connection is handled in a goroutine and then
// closed; at the limit, one that is not held makes room.
func (l *Listener) Serve(limit int, handle func(*Conn)) {
	if !l.limited {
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
