package push

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httputil"

	"github.com/wmbridge/wmbridge/internal/format/framing"
)

var (
	errHeadTooLarge = fmt.Errorf("it is over the limit of %d bytes", maxHeadSize)
	errHungUp       = errors.New("the peer closed the connection")
)

// readHead reads lines up to and including the first empty one.
func readHead(in *bufio.Reader) ([]byte, error) {
	var head []byte
	for start := 0; ; {
		part, err := in.ReadSlice('\n')
		if len(head)+len(part) > maxHeadSize {
			return nil, errHeadTooLarge
		}
		head = append(head, part...)
		switch line := string(head[start:]); {
		case errors.Is(err, bufio.ErrBufferFull):
		case errors.Is(err, io.EOF):
			return nil, io.ErrUnexpectedEOF
		case err != nil:
			return nil, err
		case line == "\r\n" || line == "\n":
			return head, nil
		default:
			start = len(head)
		}
	}
}

// body reads the body of a request. Encoders never use chunked encoding, but a
// proxy may add it. Read returns io.EOF only if the body is complete.
type body struct {
	in      *bufio.Reader
	chunked bool
	chunks  io.Reader
	left    int64 // if not chunked
	count   int64 // bytes read so far
	done    bool  // the whole body has been read, so another request may follow
}

func newBody(c *conn, head *http.Request) *body {
	if head.ContentLength < 0 {
		return &body{in: c.in, chunked: true, chunks: httputil.NewChunkedReader(c.in)}
	}
	return &body{in: c.in, left: head.ContentLength, done: head.ContentLength == 0}
}

func (b *body) Read(p []byte) (n int, err error) {
	switch {
	case b.done:
		err = io.EOF
	case b.chunked:
		n, err = b.readChunks(p)
	default:
		n, err = b.readDeclared(p)
	}
	b.count += int64(n)
	return n, err
}

func (b *body) readDeclared(p []byte) (int, error) {
	n, err := b.in.Read(p[:min(int64(len(p)), b.left)])
	b.left -= int64(n)
	b.done = b.left == 0
	if errors.Is(err, io.EOF) {
		err = errHungUp
	}
	return n, err
}

func (b *body) readChunks(p []byte) (int, error) {
	n, err := b.chunks.Read(p)
	if errors.Is(err, io.EOF) {
		if _, err = readHead(b.in); err == nil { // the trailer
			b.done = true
			return n, io.EOF
		}
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errHungUp
	}
	return n, err
}

// skipLastFiller discards a $F that starts in the body's last seven bytes,
// whatever its length field says. Section 3.1.4.4 has encoders send an
// eight-byte $F there.
func (b *body) skipLastFiller() {
	if b.left < framing.HeaderSize || b.left >= framing.HeaderSize+framing.ReasonSize {
		return
	}
	if rest, err := b.in.Peek(int(b.left)); err == nil && framing.Starts(rest[0]) && framing.Type(rest[1]) == framing.Filler {
		_, _ = b.in.Discard(len(rest))
		b.left, b.done = 0, true
	}
}
