// Package connlimit caps the connections of several listeners together.
//
// A connection is spare unless its protocol holds it, as for a stream. At the limit
// a spare one is closed for each newcomer, so those who are silent or slow keep
// nobody out. Reads and writes go straight to the socket.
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

const complaintPeriod = 10 * time.Second

// Limit counts connections.
type Limit struct {
	log *slog.Logger
	// When each complaint was last made, in Unix nanoseconds.
	refused, evicted, failed atomic.Int64

	mu     sync.Mutex
	limit  int
	advice string
	open   map[*conn]struct{}
	spare  evict.Table[*conn]
}

// New returns a limit of n connections. Advice is for the log, when it refuses some.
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
			_ = c.SetLinger(0) // or the peer would first get all that is queued for it
			return c.Close() == nil
		}
	}
	return false
}

// add counts c, unless no room can be made for it.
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
		held := len(m.open) - m.spare.Len()
		m.mu.Unlock()
		if held >= limit || !m.evict(c.peer.Addr()) {
			m.complain(&m.refused, "connections are being refused: "+advice, slog.Int("limit", limit))
			return false
		}
	}
}

// evict closes a spare connection for a newcomer, and reports whether there was one.
func (m *Limit) evict(newcomer netip.Addr) bool {
	m.mu.Lock()
	c, ok := m.spare.Victim(newcomer)
	m.forget(c)
	m.mu.Unlock()
	if ok {
		c.TCPConn.Close()
		m.complain(&m.evicted, "idle connections are being closed to make room", slog.String("address", c.peer.Addr().String()))
	}
	return ok
}

// forget needs the mutex.
func (m *Limit) forget(c *conn) {
	delete(m.open, c)
	m.spare.Remove(c)
}

func (m *Limit) complain(complained *atomic.Int64, message string, detail slog.Attr) {
	now, last := time.Now().UnixNano(), complained.Load()
	if now-last > int64(complaintPeriod) && complained.CompareAndSwap(last, now) {
		m.log.Warn(message, detail)
	}
}

type conn struct {
	*net.TCPConn
	limit *Limit
	from  net.Listener
	peer  netip.AddrPort

	// The limit's mutex guards these.
	holds            int
	leader, follower *conn
}

// Socket lets package nowait read and write past c.
func (c *conn) Socket() *net.TCPConn { return c.TCPConn }

func (c *conn) Close() error {
	c.limit.mu.Lock()
	c.limit.forget(c)
	c.limit.mu.Unlock()
	return c.TCPConn.Close()
}
