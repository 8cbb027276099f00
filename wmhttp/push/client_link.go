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
	// reasonTimeout is the wait for the text of a refusal, and for the answer
	// that may explain a failed write.
	reasonTimeout = time.Second
	// maxInterim bounds the 1xx responses before an answer.
	maxInterim = 8
)

// ErrRefused matches a Client's error if the server answered with one. Resume
// mends only errors that it does not match.
var ErrRefused = errors.New("the server refused")

var (
	errAnswered = errors.New("the server answered before the request was complete")
	errNoAnswer = errors.New("the server did not answer in time")
	errNoReply  = errors.New("the server closed the connection")
)

// response is an answer that the client got. As an error it quotes the server.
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

// link is a client's connection. A goroutine reads ahead for the next answer,
// so that one in the middle of a request stops the writing at once.
type link struct {
	socket  net.Conn
	limit   io.LimitedReader
	in      *bufio.Reader
	unwatch func() bool

	// done is closed once the reader has set response or err, and ended.
	done     chan struct{}
	response *response
	err      error
	// mu keeps a write from renewing a deadline that the reader has cut short.
	mu sync.Mutex
}

func newLink(ctx context.Context, socket net.Conn) *link {
	l := &link{socket: socket, limit: io.LimitedReader{R: socket}}
	l.in = bufio.NewReader(&l.limit)
	l.unwatch = context.AfterFunc(ctx, func() { socket.Close() })
	l.listen()
	return l
}

// listen starts to read the next answer. The last must have been read.
func (l *link) listen() {
	l.done = make(chan struct{})
	go func() {
		l.response, l.err = l.read()
		l.mu.Lock()
		defer l.mu.Unlock()
		_ = l.socket.SetWriteDeadline(longAgo) // a closed socket fails its writes anyway
		close(l.done)
	}()
}

func (l *link) read() (*response, error) {
	l.limit.N = maxHeadSize
	if _, err := l.in.Peek(1); errors.Is(err, io.EOF) {
		return nil, errNoReply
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

// readRefusal reads the text of an answer. A challenge is read to its end, since an
// NTLM login goes on on the same connection.
func (l *link) readRefusal(r *response, head *http.Response) {
	_ = l.socket.SetReadDeadline(time.Now().Add(reasonTimeout))
	if mediaType(head.Header) == "text/plain" {
		text, _ := io.ReadAll(io.LimitReader(head.Body, maxReasonSize)) // a part is better than none
		r.text = inbound.Printable(string(text), maxReasonSize)
	}
	if r.status == http.StatusUnauthorized && !head.Close {
		_, err := io.Copy(io.Discard, head.Body) // l.limit bounds it
		r.reusable = err == nil
	}
	_ = l.socket.SetReadDeadline(time.Time{})
}

// ended reports whether an answer has come, or the connection has dropped.
func (l *link) ended() bool {
	select {
	case <-l.done:
		return true
	default:
		return false
	}
}

// write sends b. It returns errAnswered if an answer is waiting in its place.
func (l *link) write(b []byte) error {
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
		return errAnswered
	case !errors.Is(readErr, errNoAnswer):
		return readErr
	case errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("the server took no data for %v", writeTimeout)
	}
	return fmt.Errorf("the connection dropped: %w", err)
}

// exchange sends a whole request, and waits for its answer.
func (l *link) exchange(request []byte) (*response, error) {
	if err := l.write(request); err != nil && !errors.Is(err, errAnswered) {
		return nil, err
	}
	return l.await(responseTimeout)
}

func (l *link) await(limit time.Duration) (*response, error) {
	timer := time.NewTimer(limit)
	defer timer.Stop()
	select {
	case <-l.done:
		return l.response, l.err
	case <-timer.C:
		return nil, errNoAnswer
	}
}

func (l *link) close() {
	l.unwatch()
	l.socket.Close()
	<-l.done
}
