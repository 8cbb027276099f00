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
	// A live player that takes nothing for writeTimeout is dropped.
	writeTimeout = 15 * time.Second
	// maxPending bounds the answers that wait for a body to end.
	maxPending = 64

	lastChunk = "0\r\n\r\n"
)

// link is a connection that has been taken over from net/http, which can't read
// a request while it is answering another. One goroutine reads it, and both that
// and a player's write to it.
type link struct {
	conn net.Conn
	out  *nonblock.Writer // takes all writes
	// The first request's path, as it was sent, and the point that it named.
	path, point string
	remote      string

	// The reading goroutine owns these.
	allowance io.LimitedReader
	in        *bufio.Reader
	player    *player // the latest
	testing   bool    // the open body is that of a Pipeline request
	last      bool    // no request may follow

	mu       sync.Mutex
	open     bool // a body is being sent
	chunked  bool
	closing  bool     // the connection closes when the body has ended
	pending  [][]byte // Pending-Responses (3.2.1)
	patience time.Duration
}

func newLink(conn net.Conn, buffered *bufio.Reader, r *http.Request, point string) *link {
	conn = awake.Wrap(conn)
	l := &link{conn: conn, out: nonblock.NewWriter(conn), path: sentPath(r), point: point, remote: r.RemoteAddr, patience: writeTimeout}
	l.allowance.R = io.MultiReader(io.LimitReader(buffered, int64(buffered.Buffered())), conn)
	l.in = bufio.NewReaderSize(&l.allowance, readSize)
	return l
}

func marshalHead(version string, status int, header http.Header) []byte {
	head := bytes.NewBufferString(fmt.Sprintf("%s %d %s\r\n", version, status, http.StatusText(status)))
	header.Set("Date", time.Now().UTC().Format(http.TimeFormat))
	_ = header.Write(head) // a buffer does not fail
	return append(head.Bytes(), "\r\n"...)
}

// begin starts an answer of unknown length. Unless it is chunked, it lasts as long
// as the connection. A client that takes nothing for patience is dropped.
func (l *link) begin(header http.Header, chunked, last bool, patience time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.chunked, l.patience, l.last = chunked, patience, last || !chunked
	l.start(header)
}

func (l *link) start(header http.Header) {
	version := "HTTP/1.0"
	if l.chunked {
		version = "HTTP/1.1"
		header.Set("Transfer-Encoding", "chunked")
	}
	if l.open, l.closing = true, l.last; l.closing {
		header.Set("Connection", "close")
	}
	_ = l.send(marshalHead(version, http.StatusOK, header)) // the next write fails too
}

// renew ends the open body and goes on in that of a new answer, with change made
// between the two (3.2.5.7). It reports false if the body had ended by itself.
func (l *link) renew(header http.Header, change func()) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.open {
		return false
	}
	change()
	l.finish()
	l.start(header)
	return true
}

// write sends part of the open body.
func (l *link) write(b []byte) error {
	if len(b) == 0 {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.chunked {
		return l.send(b)
	}
	buf := bufpool.Get()
	defer buf.Put()
	buf.B = appendChunk(buf.B, b)
	return l.send(buf.B)
}

func appendChunk(b, data []byte) []byte {
	return append(append(append(strconv.AppendInt(b, int64(len(data)), 16), "\r\n"...), data...), "\r\n"...)
}

// offer is write without waiting, for a caller that holds the mutex. If it reports
// false, flush must follow.
func (l *link) offer(b []byte) bool {
	if len(b) == 0 || !l.chunked {
		return len(b) == 0 || l.out.Offer(b)
	}
	buf := bufpool.Get()
	defer buf.Put()
	buf.B = appendChunk(buf.B, b)
	return l.out.Offer(buf.B)
}

// flush sends what an offer has left behind.
func (l *link) flush() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.conn.SetWriteDeadline(time.Now().Add(l.patience)); err != nil {
		return err
	}
	return l.out.Flush()
}

// end ends the open body, and sends the answers that waited for that (3.2.4.1).
func (l *link) end() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.finish()
}

func (l *link) finish() {
	if l.open && l.chunked {
		_ = l.send(append([]byte(lastChunk), bytes.Join(l.pending, nil)...)) // the reader hears of a failure
	}
	l.open, l.pending = false, nil
	if l.closing {
		l.conn.Close()
	}
}

// reply sends a whole answer, or keeps it until the open body has ended.
func (l *link) reply(last bool, parts ...[]byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.last = last
	if l.closing = last; l.open {
		l.pending = append(l.pending, bytes.Join(parts, nil))
		return
	}
	for _, part := range parts {
		_ = l.send(part) // the reader hears of a failure
	}
	l.finish()
}

func (l *link) backedUp() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.pending) >= maxPending
}

// send closes the connection if it fails, since part of b may have gone.
func (l *link) send(b []byte) error {
	err := l.conn.SetWriteDeadline(time.Now().Add(l.patience))
	if err == nil {
		_, err = l.out.Write(b)
	}
	if err != nil {
		l.conn.Close()
	}
	return err
}
