package push

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/framing"
	"github.com/wmbridge/wmbridge/internal/lib/awake"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/internal/lib/nonblock"
)

const (
	// headTimeout runs from the first byte of a request's head, and again for
	// the body of a PushSetup.
	headTimeout  = 10 * time.Second
	replyTimeout = 5 * time.Second
	readSize     = 16 << 10
)

// expiredDeadline is a deadline that stops I/O at once.
var expiredDeadline = time.Unix(1, 0)

// conn is an encoder's connection. One goroutine uses it, and any may call
// interrupt.
type conn struct {
	socket   net.Conn
	reader   io.Reader       // reads the socket
	deadline *awake.Deadline // the read deadline
	address  netip.AddrPort
	idle     time.Duration // the Idle-Timeout, which responses announce
	in       *bufio.Reader
	broken   bool // a read has failed other than by a timeout

	mu          sync.Mutex
	interrupted *reply
}

// newConn wraps a hijacked connection, and first reads what net/http has
// buffered.
func newConn(socket net.Conn, buffered *bufio.Reader, remote string, idle time.Duration) *conn {
	address, _ := netip.ParseAddrPort(remote) // zero if the remote address is not an IP address
	c := &conn{
		socket: socket, reader: nonblock.NewReader(socket), deadline: awake.NewDeadline(socket.SetReadDeadline),
		address: netip.AddrPortFrom(address.Addr().Unmap(), address.Port()), idle: idle,
	}
	c.in = bufio.NewReaderSize(io.MultiReader(io.LimitReader(buffered, int64(buffered.Buffered())), c), readSize)
	return c
}

// Read reads the socket, and notes if it breaks.
func (c *conn) Read(b []byte) (int, error) {
	n, err := c.reader.Read(b)
	for n == 0 && c.extendDeadline(err) {
		n, err = c.reader.Read(b)
	}
	if err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
		c.broken = true
	}
	return n, err
}

// interrupt makes all current and future reads fail. A running request gets the
// reply a.
func (c *conn) interrupt(a *reply) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.interrupted == nil {
		c.interrupted = a
		_ = c.socket.SetReadDeadline(expiredDeadline) // a closed socket fails its reads anyway
	}
}

func (c *conn) interruption() *reply {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.interrupted
}

// readUntil sets the deadline for reading, unless that would undo an interrupt.
func (c *conn) readUntil(t time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.interrupted == nil {
		_ = c.deadline.Set(t)
	}
}

// extendDeadline reports whether a read should be tried again, since it timed out only
// because the process was suspended.
func (c *conn) extendDeadline(err error) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.interrupted == nil && c.deadline.Extend(err)
}

func (c *conn) write(b []byte) bool {
	_ = c.socket.SetWriteDeadline(time.Now().Add(replyTimeout))
	_, err := c.socket.Write(b)
	return err == nil
}

// sendContinue sends 100 Continue if the request expects it (RFC 9110 10.1.1).
func (c *conn) sendContinue(head *http.Request) {
	if head.ProtoAtLeast(1, 1) && strings.EqualFold(head.Header.Get("Expect"), "100-continue") {
		c.write([]byte("HTTP/1.1 100 Continue\r\n\r\n"))
	}
}

// send writes the reply to a request, and reports whether the connection stays
// open.
func (c *conn) send(head *http.Request, a *reply, keepAlive bool) bool {
	if !c.write(a.marshal(head.ProtoAtLeast(1, 1), keepAlive, c.idle)) {
		return false
	}
	if !keepAlive {
		inbound.Drain(c.socket, inbound.DrainTime)
	}
	return keepAlive
}

func closeWrite(socket net.Conn) {
	if half, ok := socket.(interface{ CloseWrite() error }); ok {
		_ = half.CloseWrite() // the reader reports a broken connection
	}
}

// nextRequest returns the head of the next request, or the reply to a malformed
// one. Both are nil if no request starts within wait.
func (c *conn) nextRequest(wait time.Duration) (*http.Request, *reply) {
	c.readUntil(time.Now().Add(wait))
	if c.broken || c.interruption() != nil || !c.skipLeftovers() {
		return nil, nil
	}
	c.readUntil(time.Now().Add(headTimeout))
	b, err := readHead(c.in)
	if a := c.interruption(); a != nil {
		return nil, a
	}
	var head *http.Request
	if err == nil {
		if head, err = http.ReadRequest(bufio.NewReader(bytes.NewReader(b))); err != nil {
			err = errors.New("it is not valid HTTP") // the cause may quote a login
		}
	}
	if err != nil {
		return nil, unreadable("the request's head", err)
	}
	return head, nil
}

// skipLeftovers discards what may precede a request: blank lines, filler that
// overran the previous request, and late $F and $E packets. It reports whether a
// request follows.
func (c *conn) skipLeftovers() bool {
	packets := framing.NewReader(c.in)
	for {
		next, err := c.in.Peek(1)
		switch {
		case err != nil:
			return false
		case next[0] == 0 || next[0] == '\r' || next[0] == '\n':
			_, _ = c.in.Discard(1)
		case framing.Starts(next[0]):
			if t, _, err := packets.Read(); err != nil || t != framing.Filler && t != framing.End {
				return false
			}
		default:
			return true
		}
	}
}

// unreadable returns the reply for a part of a request that could not be read.
func unreadable(what string, err error) *reply {
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return refusal(http.StatusRequestTimeout, fmt.Errorf("%s took longer than the limit of %v", what, headTimeout))
	}
	a := refusal(http.StatusBadRequest, fmt.Errorf("%s can't be read: %w", what, err))
	if errors.Is(err, errHeadTooLarge) {
		a.status = http.StatusRequestHeaderFieldsTooLarge
	}
	return a
}
