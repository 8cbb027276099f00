// Package connlimit caps the total number of connections of several listeners.
//
// A connection can be evicted unless its protocol holds it (see [Hold]), as it does while
// it carries a stream. At the limit, each new connection evicts one that is not held, so
// silent or slow peers keep nobody out. Reads and writes go straight to the socket.
package connlimit

import (
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/evict"
)

const warningPeriod = 10 * time.Second

// Limit counts connections.
type Limit struct {
	log *slog.Logger
	// When each warning was last logged, in Unix nanoseconds.
	refused, evicted, failed atomic.Int64

	mu        sync.Mutex
	limit     int
	advice    string
	open      map[*conn]struct{}
	evictable evict.Table[*conn]
}

// New returns a limit of n connections. Advice is added to the warning that is logged when
// connections are refused.
func New(n int, advice string, log *slog.Logger) *Limit {
	return &Limit{limit: n, advice: advice, log: log, open: make(map[*conn]struct{})}
}

// Set changes the limit, and the advice. Connections that are open stay.
func (m *Limit) Set(n int, advice string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.limit, m.advice = n, advice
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
		if c.from == l && c.peer == from {
			if tcp, ok := c.Conn.(*net.TCPConn); ok {
				_ = tcp.SetLinger(0) // discards what is still queued for the peer
			}
			return c.Close() == nil
		}
	}
	return false
}

// add counts c, evicting another connection if necessary. It reports false if there is no
// room.
func (m *Limit) add(c *conn) bool {
	for {
		m.mu.Lock()
		limit, advice := m.limit, m.advice
		if len(m.open) < limit {
			m.open[c] = struct{}{}
			m.classify(c)
			m.mu.Unlock()
			return true
		}
		held := len(m.open) - m.evictable.Len()
		m.mu.Unlock()
		if held >= limit || !m.evict(c.peer.Addr()) {
			m.warn(&m.refused, "connections are being refused: "+advice, slog.Int("limit", limit))
			return false
		}
	}
}

// evict closes an evictable connection to make room for one from newcomer, and reports
// whether there was one.
func (m *Limit) evict(newcomer netip.Addr) bool {
	m.mu.Lock()
	c, ok := m.evictable.Victim(newcomer)
	m.forget(c)
	m.mu.Unlock()
	if ok {
		c.Conn.Close()
		m.warn(&m.evicted, "idle connections are being closed to make room", slog.String("address", c.peer.Addr().String()))
	}
	return ok
}

// forget stops counting c. The caller holds the mutex.
func (m *Limit) forget(c *conn) {
	delete(m.open, c)
	m.evictable.Remove(c)
}

// warn logs a message at most once in each warningPeriod.
func (m *Limit) warn(lastWarned *atomic.Int64, message string, detail slog.Attr) {
	now, last := time.Now().UnixNano(), lastWarned.Load()
	if now-last > int64(warningPeriod) && lastWarned.CompareAndSwap(last, now) {
		m.log.Warn(message, detail)
	}
}

type conn struct {
	net.Conn
	limit *Limit
	from  net.Listener
	peer  netip.AddrPort

	// The limit's mutex guards these.
	holds            int
	leader, follower *conn
}

func (c *conn) Close() error {
	c.limit.mu.Lock()
	c.limit.forget(c)
	c.limit.mu.Unlock()
	return c.Conn.Close()
}

// withSocket returns c in a form that exposes its TCP socket, if it has one. A connection
// from an injected listener may have none.
func (c *conn) withSocket() net.Conn {
	socket, ok := c.Conn.(*net.TCPConn)
	if !ok {
		return c
	}
	limitUnsent(socket)
	return tcpConn{c, socket}
}

// tcpConn is a counted connection whose socket package nonblock may use directly.
type tcpConn struct {
	*conn
	socket *net.TCPConn
}

func (c tcpConn) Socket() *net.TCPConn { return c.socket }
func (c tcpConn) NetConn() net.Conn    { return c.conn }
