package push

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

const (
	writeTimeout = 30 * time.Second
	// responseTimeout runs once a request is complete (3.1.2).
	responseTimeout = 30 * time.Second
	// reasonTimeout is how long to wait for the body of an error response, and
	// for a response that may explain a failed write.
	reasonTimeout = time.Second
	// maxInterim bounds the 1xx responses before the final one.
	maxInterim = 8
)

// ErrRefused matches, with errors.Is, a Client's error that comes from an error
// response of the server. Resume can recover only from other errors.
var ErrRefused = errors.New("the server refused")

var (
	errEarlyResponse         = errors.New("the server answered before the request was complete")
	errResponseTimeout       = errors.New("the server did not answer in time")
	errClosedWithoutResponse = errors.New("the server closed the connection")
)

// response is a response that the client received. As an error it quotes the
// server.
type response struct {
	status   int
	header   http.Header
	text     string
	reusable bool // the connection can carry another request
}

func (r *response) ok() bool { return r.status/100 == 2 }

func (r *response) Is(target error) bool { return target == ErrRefused }

func (r *response) Error() string {
	s := fmt.Sprintf("the server answered %d %s", r.status, http.StatusText(r.status))
	if r.text != "" {
		s += ": " + r.text
	}
	return s
}

// clientConn is a client's connection. A goroutine reads the next response in
// the background, so that a response in the middle of a request interrupts the
// write at once.
type clientConn struct {
	socket  net.Conn
	limit   io.LimitedReader
	in      *bufio.Reader
	unwatch func() bool

	// done is closed once the reading goroutine has set response or err.
	done     chan struct{}
	response *response
	err      error
	// mu keeps write from extending a deadline that the reading goroutine has
	// expired.
	mu sync.Mutex
}

func newClientConn(ctx context.Context, socket net.Conn) *clientConn {
	l := &clientConn{socket: socket, limit: io.LimitedReader{R: socket}}
	l.in = bufio.NewReader(&l.limit)
	l.unwatch = context.AfterFunc(ctx, func() { socket.Close() })
	l.listen()
	return l
}

// listen starts reading the next response. The previous one must have been read.
func (l *clientConn) listen() {
	l.done = make(chan struct{})
	go func() {
		l.response, l.err = l.read()
		l.mu.Lock()
		defer l.mu.Unlock()
		_ = l.socket.SetWriteDeadline(expiredDeadline) // a closed socket fails its writes anyway
		close(l.done)
	}()
}

func (l *clientConn) read() (*response, error) {
	l.limit.N = maxHeadSize
	if _, err := l.in.Peek(1); errors.Is(err, io.EOF) {
		return nil, errClosedWithoutResponse
	} else if err != nil {
		return nil, fmt.Errorf("the connection dropped: %w", err)
	}
	for range maxInterim {
		head, err := http.ReadResponse(l.in, nil) //nolint:bodyclose // Close would read a body of any length; the socket is closed instead.
		if err != nil && l.limit.N == 0 {
			return nil, fmt.Errorf("the server's answer can't be read: %w", errHeadTooLarge)
		}
		if err != nil {
			return nil, fmt.Errorf("the server's answer can't be read: %s", inbound.Printable(err.Error(), maxReasonSize))
		}
		if head.StatusCode/100 == 1 {
			continue
		}
		r := &response{status: head.StatusCode, header: head.Header}
		r.reusable = r.ok() && !head.Close && head.Body == http.NoBody
		if !r.ok() {
			l.readRefusal(r, head)
		}
		return r, nil
	}
	return nil, fmt.Errorf("the server sent %d interim responses, and no answer", maxInterim)
}

// readRefusal reads the text of an error response. A challenge is read to its
// end, since an NTLM handshake continues on the same connection.
func (l *clientConn) readRefusal(r *response, head *http.Response) {
	_ = l.socket.SetReadDeadline(time.Now().Add(reasonTimeout))
	if mediaType(head.Header) == "text/plain" {
		text, _ := io.ReadAll(io.LimitReader(head.Body, maxReasonSize)) // on an error, keep the text read so far
		r.text = inbound.Printable(string(text), maxReasonSize)
	}
	if r.status == http.StatusUnauthorized && !head.Close {
		_, err := io.Copy(io.Discard, head.Body) // l.limit bounds it
		r.reusable = err == nil
	}
	_ = l.socket.SetReadDeadline(time.Time{})
}

// ended reports whether a response has arrived, or the connection has dropped.
func (l *clientConn) ended() bool {
	select {
	case <-l.done:
		return true
	default:
		return false
	}
}

// write sends b. It returns errEarlyResponse if the server responds before the
// write is complete.
func (l *clientConn) write(b []byte) error {
	l.mu.Lock()
	if !l.ended() {
		_ = l.socket.SetWriteDeadline(time.Now().Add(writeTimeout))
	}
	l.mu.Unlock()
	_, err := l.socket.Write(b)
	if err == nil {
		return nil
	}
	switch _, readErr := l.await(reasonTimeout); {
	case readErr == nil:
		return errEarlyResponse
	case !errors.Is(readErr, errResponseTimeout):
		return readErr
	case errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("the server took no data for %v", writeTimeout)
	}
	return fmt.Errorf("the connection dropped: %w", err)
}

// exchange sends a whole request, and waits for the response.
func (l *clientConn) exchange(request []byte) (*response, error) {
	if err := l.write(request); err != nil && !errors.Is(err, errEarlyResponse) {
		return nil, err
	}
	return l.await(responseTimeout)
}

func (l *clientConn) await(limit time.Duration) (*response, error) {
	timer := time.NewTimer(limit)
	defer timer.Stop()
	select {
	case <-l.done:
		return l.response, l.err
	case <-timer.C:
		return nil, errResponseTimeout
	}
}

func (l *clientConn) close() {
	l.unwatch()
	l.socket.Close()
	<-l.done
}
