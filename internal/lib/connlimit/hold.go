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
		case interface{ NetConn() net.Conn }: // as of TLS
			socket = c.NetConn()
		default:
			return nil
		}
	}
}

// Hold keeps a connection from being closed for another, until it ends or each
// Hold has been released. It is then the last of its address to make room. A
// connection under no Limit needs no holding.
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

// HoldWith has follower held whenever leader is, in the place of an earlier follower.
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

// classify notes whether c, which may be nil, is spare. It needs the mutex.
func (m *Limit) classify(c *conn) {
	if _, open := m.open[c]; open && c.holds == 0 && (c.leader == nil || c.leader.holds == 0) {
		m.spare.Add(c, c.peer.Addr())
	} else {
		m.spare.Remove(c)
	}
}

type connKey struct{}

// ConnContext is that of an http.Server whose handlers use HoldRequest.
func ConnContext(ctx context.Context, socket net.Conn) context.Context {
	return context.WithValue(ctx, connKey{}, socket)
}

// SocketOf returns the connection of a request, if its server has ConnContext.
func SocketOf(r *http.Request) net.Conn {
	socket, _ := r.Context().Value(connKey{}).(net.Conn) // nil is under no Limit
	return socket
}

// HoldRequest is Hold for the connection of a request.
func HoldRequest(r *http.Request) (release func()) { return Hold(SocketOf(r)) }

// Counts reports whether the connection of a request is under m.
func (m *Limit) Counts(r *http.Request) bool {
	c := counted(SocketOf(r))
	return c != nil && c.limit == m
}
