package wmsp

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/awake"
	"github.com/wmbridge/wmbridge/internal/lib/bufpool"
	"github.com/wmbridge/wmbridge/internal/lib/nonblock"
)

const (
	// A live player that reads nothing for writeTimeout is dropped.
	writeTimeout = 15 * time.Second
	// maxPending bounds the responses that are queued behind a streaming body.
	maxPending = 64

	lastChunk = "0\r\n\r\n"
)

// playerConn is a connection hijacked from net/http, which can't read a request
// while it is still responding to another. One goroutine reads from it. Both
// that goroutine and the player's write to it.
type playerConn struct {
	socket net.Conn
	out    *nonblock.Writer // all writes go through this
	// The first request's path, as it was sent, and the point that it named.
	path, point string
	remote      string

	// The reading goroutine owns these.
	readLimit io.LimitedReader
	in        *bufio.Reader
	player    *player // the latest player on this connection
	testing   bool    // the open body is that of a Pipeline request
	last      bool    // no further request is accepted

	mu         sync.Mutex
	open       bool // a body is being sent
	chunked    bool
	closing    bool     // the connection closes when the body has ended
	pending    [][]byte // Pending-Responses (3.2.1)
	stallLimit time.Duration
}

func newPlayerConn(conn net.Conn, buffered *bufio.Reader, r *http.Request, point string) *playerConn {
	conn = awake.Wrap(conn)
	c := &playerConn{socket: conn, out: nonblock.NewWriter(conn), path: sentPath(r), point: point, remote: r.RemoteAddr, stallLimit: writeTimeout}
	c.readLimit.R = io.MultiReader(io.LimitReader(buffered, int64(buffered.Buffered())), conn)
	c.in = bufio.NewReaderSize(&c.readLimit, readSize)
	return c
}

func marshalHead(version string, status int, header http.Header) []byte {
	head := bytes.NewBufferString(fmt.Sprintf("%s %d %s\r\n", version, status, http.StatusText(status)))
	header.Set("Date", time.Now().UTC().Format(http.TimeFormat))
	_ = header.Write(head) // a bytes.Buffer can't fail
	return append(head.Bytes(), "\r\n"...)
}

// begin starts a response of unknown length. Unless it is chunked, it ends only
// when the connection closes. A client that reads nothing for stallLimit is
// dropped.
func (c *playerConn) begin(header http.Header, chunked, last bool, stallLimit time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.chunked, c.stallLimit, c.last = chunked, stallLimit, last || !chunked
	c.start(header)
}

func (c *playerConn) start(header http.Header) {
	version := "HTTP/1.0"
	if c.chunked {
		version = "HTTP/1.1"
		header.Set("Transfer-Encoding", "chunked")
	}
	c.open, c.closing = true, c.last
	if c.closing {
		header.Set("Connection", "close")
	}
	_ = c.send(marshalHead(version, http.StatusOK, header)) // if this fails, so does the next write
}

// renew ends the open body, calls change, and starts a new response in which the
// stream continues (3.2.5.7). It returns false, and does nothing, if no body is
// open.
func (c *playerConn) renew(header http.Header, change func()) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.open {
		return false
	}
	change()
	c.finish()
	c.start(header)
	return true
}

// write sends part of the open body.
func (c *playerConn) write(b []byte) error {
	if len(b) == 0 {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.chunked {
		return c.send(b)
	}
	buf := bufpool.Get()
	defer buf.Put()
	buf.B = appendChunk(buf.B, b)
	return c.send(buf.B)
}

func appendChunk(b, data []byte) []byte {
	return append(append(append(strconv.AppendInt(b, int64(len(data)), 16), "\r\n"...), data...), "\r\n"...)
}

// offer is a non-blocking write. The caller must hold c.mu. If it returns false,
// call flush next.
func (c *playerConn) offer(b []byte) bool {
	if len(b) == 0 || !c.chunked {
		return len(b) == 0 || c.out.Offer(b)
	}
	buf := bufpool.Get()
	defer buf.Put()
	buf.B = appendChunk(buf.B, b)
	return c.out.Offer(buf.B)
}

// flush sends the bytes that offer could not.
func (c *playerConn) flush() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.socket.SetWriteDeadline(time.Now().Add(c.stallLimit)); err != nil {
		return err
	}
	return c.out.Flush()
}

// end ends the open body, and sends the responses that were queued behind it
// (3.2.4.1).
func (c *playerConn) end() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.finish()
}

func (c *playerConn) finish() {
	if c.open && c.chunked {
		_ = c.send(append([]byte(lastChunk), bytes.Join(c.pending, nil)...)) // the reading goroutine notices a failure
	}
	c.open, c.pending = false, nil
	if c.closing {
		c.socket.Close()
	}
}

// reply sends a complete response, or queues it until the open body has ended.
func (c *playerConn) reply(last bool, parts ...[]byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.last = last
	c.closing = last
	if c.open {
		c.pending = append(c.pending, bytes.Join(parts, nil))
		return
	}
	for _, part := range parts {
		_ = c.send(part) // the reading goroutine notices a failure
	}
	c.finish()
}

func (c *playerConn) backedUp() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.pending) >= maxPending
}

// send writes b. On an error it closes the connection, since part of b may have
// been sent.
func (c *playerConn) send(b []byte) error {
	err := c.socket.SetWriteDeadline(time.Now().Add(c.stallLimit))
	if err == nil {
		_, err = c.out.Write(b)
	}
	if err != nil {
		c.socket.Close()
	}
	return err
}
