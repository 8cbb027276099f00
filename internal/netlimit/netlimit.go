// Package netlimit caps the connections of several listeners together.
package netlimit

import (
	"errors"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

const (
	complaintPeriod = 10 * time.Second
	// retryAfter is the wait after a failed accept, such as for want of descriptors.
	retryAfter = 100 * time.Millisecond
)

// Limit counts connections.
type Limit struct {
	limit      int64
	log        *slog.Logger
	open       atomic.Int64
	complained atomic.Int64 // when, in Unix nanoseconds
}

// New returns a limit of n connections.
func New(n int, log *slog.Logger) *Limit { return &Limit{limit: int64(n), log: log} }

// Listener returns l under the limit. A connection beyond it is sent refusal and
// closed. Accept fails only once l is closed.
func (m *Limit) Listener(l net.Listener, refusal string) net.Listener {
	return &listener{Listener: l, limit: m, refusal: []byte(refusal)}
}

func (m *Limit) complain(message string, detail slog.Attr) {
	now, last := time.Now().UnixNano(), m.complained.Load()
	if now-last > int64(complaintPeriod) && m.complained.CompareAndSwap(last, now) {
		m.log.Warn(message, detail)
	}
}

type listener struct {
	net.Listener
	limit   *Limit
	refusal []byte
}

func (l *listener) Accept() (net.Conn, error) {
	for {
		socket, err := l.Listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return nil, err
		} else if err != nil {
			l.limit.complain("a connection could not be accepted", slog.String("error", err.Error()))
			time.Sleep(retryAfter)
			continue
		}
		tcp, ok := socket.(*net.TCPConn)
		if !ok {
			socket.Close()
			return nil, errors.New("netlimit: the listener is not for TCP")
		}
		if l.limit.open.Add(1) <= l.limit.limit {
			limitUnsent(tcp)
			return &conn{TCPConn: tcp, limit: l.limit}, nil
		}
		l.limit.open.Add(-1)
		l.limit.complain("connections are being refused: raise limits.connections", slog.Int64("limit", l.limit.limit))
		// A new socket has room for this, so it does not block.
		_, _ = tcp.Write(l.refusal)
		tcp.Close()
	}
}

type conn struct {
	*net.TCPConn
	limit *Limit
	once  sync.Once
}

func (c *conn) Close() error {
	c.once.Do(func() { c.limit.open.Add(-1) })
	return c.TCPConn.Close()
}
