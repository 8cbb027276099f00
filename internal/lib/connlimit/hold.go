package connlimit

import (
	"context"
	"net"
	"net/http"
	"sync"
)

// counted returns the connection of a Limit that socket is or wraps, or nil.
func counted(socket net.Conn) *conn {
	for {
		switch c := socket.(type) {
		case *conn:
			return c
		case interface{ NetConn() net.Conn }: // such as a tls.Conn
			socket = c.NetConn()
		default:
			return nil
		}
	}
}

// Hold protects a connection from eviction, until it ends or every Hold has been released.
// Once released, it is the last of its address to be evicted. Hold does nothing to a
// connection that is under no Limit.
func Hold(socket net.Conn) (release func()) {
	c := counted(socket)
	if c == nil {
		return func() {}
	}
	c.hold(1)
	return sync.OnceFunc(func() { c.hold(-1) })
}

func (c *conn) hold(change int) {
	m := c.limit
	m.mu.Lock()
	defer m.mu.Unlock()
	c.holds += change
	m.classify(c)
	m.classify(c.follower)
}

// HoldWith makes follower count as held whenever leader is. It replaces any earlier
// follower of leader.
func HoldWith(leader, follower net.Conn) {
	l, f := counted(leader), counted(follower)
	if l == nil || f == nil || l.limit != f.limit {
		return
	}
	m := l.limit
	m.mu.Lock()
	defer m.mu.Unlock()
	if earlier := l.follower; earlier != nil {
		earlier.leader = nil
		m.classify(earlier)
	}
	l.follower, f.leader = f, l
	m.classify(f)
}

// classify records whether c, which may be nil, can be evicted. The caller holds the
// mutex.
func (m *Limit) classify(c *conn) {
	if _, open := m.open[c]; open && c.holds == 0 && (c.leader == nil || c.leader.holds == 0) {
		m.evictable.Add(c, c.peer.Addr())
	} else {
		m.evictable.Remove(c)
	}
}

type connKey struct{}

// ConnContext is for the field of that name in an http.Server whose handlers use
// HoldRequest.
func ConnContext(ctx context.Context, socket net.Conn) context.Context {
	return context.WithValue(ctx, connKey{}, socket)
}

// SocketOf returns the connection of a request, if its server has ConnContext.
func SocketOf(r *http.Request) net.Conn {
	socket, _ := r.Context().Value(connKey{}).(net.Conn) // nil counts as a connection under no Limit
	return socket
}

// HoldRequest is Hold for the connection of a request.
func HoldRequest(r *http.Request) (release func()) { return Hold(SocketOf(r)) }

// Counts reports whether the connection of a request is under m.
func (m *Limit) Counts(r *http.Request) bool {
	c := counted(SocketOf(r))
	return c != nil && c.limit == m
}
