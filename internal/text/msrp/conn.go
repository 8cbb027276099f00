package msrp

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/ctrlconn"
)

const (
	// idleTimeout is how long a connection is kept without a session.
	idleTimeout  = 30 * time.Second
	headTimeout  = 10 * time.Second
	writeTimeout = 30 * time.Second
	// maxControlQueue bounds the bytes of queued responses and reports. Above
	// it, reading pauses.
	maxControlQueue = 64 << 10
)

var errIdle = errors.New("it has no session")

// conn is a connection, with a goroutine that reads and one that writes.
type conn struct {
	endpoint *Endpoint
	socket   net.Conn
	secure   bool
	remote   netip.AddrPort
	parser   *parser
	newID    func() string

	changed      *sync.Cond
	err          error // why it is closing
	idle         *time.Timer
	sessions     map[*Session]bool
	transactions map[string]*delivery // our requests that await a response, by transaction ID
	controlQueue []byte               // queued responses and reports, which go out before any chunk
	writing      *chunk               // the chunk being written, or nil between chunks
	ready        []*Session           // the other sessions with data to send, in round-robin order
	// responding holds new chunks back, so that a response goes out before any
	// message that its request triggers.
	responding bool
}

// Serve runs a connection until it fails or ctx ends, then closes it and returns
// the cause. If this end opened the connection, active lists the new sessions to
// bind to it.
func (e *Endpoint) Serve(ctx context.Context, socket net.Conn, active ...*Session) error {
	_, secure := socket.(*tls.Conn)
	c := &conn{
		endpoint: e, socket: socket, secure: secure, remote: ctrlconn.Addr(socket.RemoteAddr()), parser: newParser(socket), newID: randomID,
		changed: sync.NewCond(&e.mu), sessions: make(map[*Session]bool), transactions: make(map[string]*delivery),
	}
	c.start(active)
	defer c.idle.Stop()
	defer context.AfterFunc(ctx, func() { socket.Close() })()
	var writer sync.WaitGroup
	writer.Go(func() {
		c.write()
		socket.Close()
	})
	err := c.read()
	if errors.Is(err, io.EOF) {
		err = errors.New("the peer has closed the connection")
	}
	e.mu.Lock()
	c.finish(err)
	err = c.err
	e.mu.Unlock()
	writer.Wait()
	return err
}

func (c *conn) start(active []*Session) {
	c.endpoint.mu.Lock()
	defer c.endpoint.mu.Unlock()
	c.idle = c.endpoint.after(idleTimeout, func() {
		if len(c.sessions) == 0 {
			c.finish(errIdle)
		}
	})
	for _, s := range active {
		if s.err != nil {
			continue
		}
		s.attach(c)
		s.enqueue(Outgoing{Done: func(err error) { // RFC 4975 5.4: the active end sends a SEND at once, which may have no body.
			if err != nil {
				s.fail(err)
			}
			s.open()
		}})
	}
}

// finish fails the connection's sessions (RFC 4975 5.4). The writer sends the
// remaining responses, and then closes the socket.
func (c *conn) finish(why error) {
	if c.err == nil {
		c.err = why
	}
	for s := range c.sessions {
		s.fail(c.err)
	}
	c.changed.Broadcast()
}

func (c *conn) read() error {
	for {
		if err := c.awaitRoom(); err != nil {
			return err
		}
		_ = c.socket.SetReadDeadline(time.Time{})
		if _, err := c.parser.r.Peek(1); err != nil {
			return err
		}
		_ = c.socket.SetReadDeadline(time.Now().Add(headTimeout))
		h, err := c.parser.head()
		if errors.Is(err, errLongHead) && h != nil {
			c.respond(h, Refuse(StatusBadRequest, err.Error()))
		}
		if err != nil {
			return err
		}
		_ = c.socket.SetReadDeadline(time.Now().Add(maxAge))
		if err := c.handle(h); err != nil {
			return err
		}
		if _, err := c.parser.skip(); err != nil {
			return err
		}
	}
}

// awaitRoom applies backpressure: it blocks while the peer is not reading its
// responses.
func (c *conn) awaitRoom() error {
	c.endpoint.mu.Lock()
	defer c.endpoint.mu.Unlock()
	for len(c.controlQueue) > maxControlQueue && c.err == nil {
		c.changed.Wait()
	}
	return c.err
}

func (c *conn) write() {
	mu := &c.endpoint.mu
	mu.Lock()
	defer mu.Unlock()
	var b []byte
	for {
		var ended []*chunk
		b, ended = c.fill(b[:0])
		if len(b) == 0 {
			if c.err != nil {
				return
			}
			c.changed.Wait()
			continue
		}
		c.changed.Broadcast()
		mu.Unlock()
		_ = c.socket.SetWriteDeadline(time.Now().Add(writeTimeout))
		_, err := c.socket.Write(b)
		mu.Lock()
		if err != nil {
			c.finish(fmt.Errorf("writing to the peer: %w", err))
			return
		}
		for _, k := range ended {
			k.chunkWritten(k.head.id, k.last)
		}
	}
}
