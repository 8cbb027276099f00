package rtsp

import (
	"bufio"
	"context"
	"net"
	"sync"
	"time"

	"github.com/bluenviron/gortsplib/v4/pkg/base"
	messages "github.com/bluenviron/gortsplib/v4/pkg/conn"

	"github.com/wmbridge/wmbridge/internal/lib/awake"
	"github.com/wmbridge/wmbridge/internal/lib/nonblock"
)

const (
	// A connection has firstRequestTimeout for its first request, and then idleTimeout for
	// each further one until it plays.
	firstRequestTimeout = 10 * time.Second
	idleTimeout         = 70 * time.Second
)

// listener closes its connections when ctx ends. gortsplib would not close one that is
// writing a response, which blocks for as long as its player reads nothing.
type listener struct {
	net.Listener
	ctx    context.Context
	server *Server
}

func (l listener) Accept() (net.Conn, error) {
	socket, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	hangUp := func() { socket.Close() }
	start := bufio.NewReaderSize(socket, len(httpPost))
	return &conn{
		Conn: socket, server: l.server, start: start, in: messages.NewConn(bufio.NewReadWriter(start, nil)), out: nonblock.NewWriter(socket),
		idle: awake.AfterFunc(firstRequestTimeout, hangUp), detach: context.AfterFunc(l.ctx, hangUp),
	}, nil
}

// conn is a control connection, with what gortsplib lacks: an idle timeout, a hook that
// runs once a response is written, and MS-RTSP.
type conn struct {
	net.Conn
	server *Server
	start  *bufio.Reader // the reader beneath in; nil once the first bytes have been checked
	in     *messages.Conn
	out    *nonblock.Writer // takes all writes
	unread []byte           // of the request that gortsplib is reading
	idle   *awake.Timer
	detach func() bool // detaches it from the listener's context

	// What was removed from the request that gortsplib is answering.
	udpPorts *[2]int // see Server.hideUDP
	track    string  // see cutTrack

	mu sync.Mutex
	// If set, amend edits the next response, and afterWrite runs once that is written.
	amend      func(*base.Response)
	afterWrite func()
	playing    bool
	closing    bool      // the idle timer must not be reset
	satIPURL   *base.URL // the URL of the point, for a player that speaks SAT>IP
	offer      *offer    // of the latest DESCRIBE
	session    *session  // the latest that was set up here
}

// request returns the next request. It skips responses, and the RTCP reports that players
// interleave, for which gortsplib would drop a paused player.
func (c *conn) request() (*base.Request, error) {
	for {
		message, err := c.in.Read()
		if err != nil {
			return nil, err
		}
		if req, ok := message.(*base.Request); ok {
			normalize(req)
			return req, nil
		}
	}
}

// Read gives gortsplib the requests, one at a time. At the first request for ASF, it takes
// the connection over, and serves it until it ends.
func (c *conn) Read(b []byte) (int, error) {
	if err := c.refuseHTTP(); err != nil {
		return 0, err
	}
	if len(c.unread) == 0 {
		req, err := c.request()
		if err != nil {
			return 0, err
		}
		c.mu.Lock()
		free := c.session == nil
		c.mu.Unlock()
		if free && c.server.opts.OpenASF != nil && wantsASF(req) {
			return 0, c.server.serveASF(c, req)
		}
		if c.unread, err = req.Marshal(); err != nil {
			return 0, err
		}
	}
	n := copy(b, c.unread)
	c.unread = c.unread[n:]
	return n, nil
}

// Write carries gortsplib's responses. Media goes through send.
func (c *conn) Write(b []byte) (int, error) {
	c.mu.Lock()
	after := c.afterWrite
	c.afterWrite = nil
	c.mu.Unlock()
	n, err := c.out.Write(b)
	if after != nil {
		after()
	}
	return n, err
}

// closeAfter gives the player time to read what it was sent, and to leave by itself.
func (c *conn) closeAfter(d time.Duration) {
	c.update(func() {
		c.closing = true
		c.idle.Reset(d)
	})
}

func (c *conn) Close() error {
	c.update(func() {
		c.closing = true
		c.idle.Stop()
	})
	c.detach()
	return c.Conn.Close()
}

// update changes the connection's state under the mutex. It then restarts the idle
// timeout, or stops it if the connection is playing.
func (c *conn) update(change func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change()
	switch {
	case c.closing:
	case c.playing:
		c.idle.Stop()
	default:
		c.idle.Reset(idleTimeout)
	}
}
