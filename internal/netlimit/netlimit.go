// Package netlimit caps the connections of several listeners together.
package netlimit

import (
	"errors"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/internal/inbound"
)

const (
	complaintPeriod = 10 * time.Second
	// retryAfter is the wait after a failed accept, such as for want of descriptors.
	retryAfter = 100 * time.Millisecond
)

// Limit counts connections.
type Limit struct {
	log        *slog.Logger
	complained atomic.Int64 // when, in Unix nanoseconds

	mu    sync.Mutex
	limit int
	open  map[*conn]struct{}
}

// New returns a limit of n connections.
func New(n int, log *slog.Logger) *Limit {
	return &Limit{limit: n, log: log, open: make(map[*conn]struct{})}
}

// Set changes the limit. Connections that are open stay.
func (m *Limit) Set(n int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.limit = n
}

// Open counts the connections.
func (m *Limit) Open() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return len(m.open)
}

// HangUp closes the connection that l has accepted from an address, and reports
// whether there was one.
func (m *Limit) HangUp(l net.Listener, from netip.AddrPort) bool {
	m.mu.Lock()
	conns := slices.Collect(maps.Keys(m.open))
	m.mu.Unlock()
	for _, c := range conns {
		if c.from == l && c.peer() == from {
			_ = c.SetLinger(0) // or the peer would first get all that is queued for it
			return c.Close() == nil
		}
	}
	return false
}

// add counts c if there is room, and returns the limit.
func (m *Limit) add(c *conn) (limit int, ok bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if ok = len(m.open) < m.limit; ok {
		m.open[c] = struct{}{}
	}
	return m.limit, ok
}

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
		c := &conn{TCPConn: tcp, limit: l.limit, from: l.Listener}
		limit, ok := l.limit.add(c)
		if ok {
			limitUnsent(tcp)
			return c, nil
		}
		l.limit.complain("connections are being refused: raise limits.connections", slog.Int("limit", limit))
		// A new socket has room for this, so it does not block.
		_, _ = tcp.Write(l.refusal)
		tcp.Close()
	}
}

type conn struct {
	*net.TCPConn
	limit *Limit
	from  net.Listener
}

func (c *conn) peer() netip.AddrPort {
	return inbound.Peer("", c.RemoteAddr().String(), "").Address
}

func (c *conn) Close() error {
	c.limit.mu.Lock()
	delete(c.limit.open, c)
	c.limit.mu.Unlock()
	return c.TCPConn.Close()
}
