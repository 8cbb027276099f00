package rtsp

import (
	"context"
	"net"
	"sync"
	"time"

	"github.com/bluenviron/gortsplib/v4/pkg/base"
)

const (
	// A connection has firstRequestTimeout for its first request, and then
	// idleTimeout for each until it plays.
	firstRequestTimeout = 10 * time.Second
	idleTimeout         = 70 * time.Second
)

// listener closes its connections when ctx ends. gortsplib would not close one
// that is answering a request, which lasts while its player reads nothing.
type listener struct {
	net.Listener
	ctx context.Context
}

func (l listener) Accept() (net.Conn, error) {
	socket, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	hangUp := func() { socket.Close() }
	return &conn{Conn: socket, idle: time.AfterFunc(firstRequestTimeout, hangUp), detach: context.AfterFunc(l.ctx, hangUp)}, nil
}

// conn is a control connection, with what gortsplib lacks: a time limit, and a
// way to act once a response is out.
type conn struct {
	net.Conn
	idle   *time.Timer
	detach func() bool // from the listener's context

	mu sync.Mutex
	// amend and afterWrite, if set, run on the next response and once it is out.
	amend      func(*base.Response)
	afterWrite func()
	playing    bool
	tuned      *base.URL // the point of a player that speaks like a tuner
	offer      *offer    // of the latest DESCRIBE
	session    *session  // the latest that was set up here
}

// Write carries gortsplib's responses. Media is written to the inner Conn.
func (c *conn) Write(b []byte) (int, error) {
	c.mu.Lock()
	after := c.afterWrite
	c.afterWrite = nil
	c.mu.Unlock()
	n, err := c.Conn.Write(b)
	if after != nil {
		after()
	}
	return n, err
}

func (c *conn) Close() error {
	c.idle.Stop()
	c.detach()
	return c.Conn.Close()
}

// update changes the connection's state, and gives it time for another request.
func (c *conn) update(change func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change()
	if c.playing {
		c.idle.Stop()
	} else {
		c.idle.Reset(idleTimeout)
	}
}
