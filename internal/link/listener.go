package link

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"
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
	l := &Listener{Addr: Addr(listener.Addr()), listener: listener}
	l.ctx, l.cancel = context.WithCancel(context.Background())
	return l, nil
}

// Wrap puts the socket inside another listener. It comes before Serve.
func (l *Listener) Wrap(wrap func(net.Listener) net.Listener) { l.listener = wrap(l.listener) }

// Serve starts accepting. Each connection is handled in a goroutine and then
// closed; those over the limit are closed at once.
func (l *Listener) Serve(limit int, handle func(*Conn)) {
	slots := make(chan struct{}, limit)
	l.running.Go(func() {
		for {
			conn, err := l.listener.Accept()
			if errors.Is(err, net.ErrClosed) {
				return
			}
			if err != nil { // Out of descriptors, most likely.
				time.Sleep(50 * time.Millisecond)
				continue
			}
			select {
			case slots <- struct{}{}:
				l.running.Go(func() {
					c := New(conn)
					stop := context.AfterFunc(l.ctx, c.Close)
					handle(c)
					stop()
					c.Close()
					<-slots
				})
			default:
				_ = conn.Close()
			}
		}
	})
}

// Close closes every connection and waits for the handlers.
func (l *Listener) Close() {
	_ = l.listener.Close()
	l.cancel()
	l.running.Wait()
}
