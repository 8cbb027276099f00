package wire

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
)

// The limits of a message.
const (
	MaxMessage = 1 << 20
	maxHead    = 64 << 10
	maxFields  = 256
)

// Errors from reading a message.
var (
	ErrMalformed = errors.New("malformed message")
	ErrTooLarge  = errors.New("message over the limit of 1 MiB, or of 64 KiB and 256 fields in its head")
	ErrVersion   = errors.New("unsupported protocol version")
	// ErrSkipped is joined to another error if the next message can still be
	// read.
	ErrSkipped = errors.New("message skipped")
)

// head is a start line and its fields.
type head struct {
	line   string
	header Header
	size   int // in bytes, from the start line to the body
}

// readHead reads up to and including the empty line. With an error it returns what
// it had read.
func readHead(r *bufio.Reader) (head, error) {
	var h head
	lines := lineReader{r: r}
	for h.line == "" {
		before := lines.size
		line, err := lines.next(false)
		if err != nil {
			return h, err
		}
		h.line, h.size = line, lines.size-before
	}
	for count := 0; ; count++ {
		before := lines.size
		line, err := lines.next(true)
		h.size += lines.size - before
		switch {
		case err != nil || line == "":
			return h, err
		case count == maxFields:
			return h, ErrTooLarge
		case (line[0] == ' ' || line[0] == '\t') && len(h.header) > 0: // RFC 4463 5.4: folding.
			last := &h.header[len(h.header)-1]
			last.Value = strings.TrimSpace(last.Value + " " + strings.TrimSpace(line))
		default:
			name, value, ok := strings.Cut(line, ":")
			name = strings.TrimSpace(name)
			if !ok || !IsToken(name) {
				return h, fmt.Errorf("%w: %.40q is not a header field", ErrMalformed, line)
			}
			h.header = append(h.header, Field{name, strings.TrimSpace(value)})
		}
	}
}

// lineReader reads lines that end in CRLF, LF or CR (RFC 4463 5).
type lineReader struct {
	r      *bufio.Reader
	size   int
	bareCR bool // the previous line ended with CR alone
}

func (l *lineReader) next(inHeader bool) (string, error) {
	var line []byte
	for {
		c, err := l.r.ReadByte()
		if err != nil {
			return "", err
		}
		l.size++
		if l.size > maxHead {
			return "", ErrTooLarge
		}
		if c != '\r' && c != '\n' {
			line = append(line, c)
			continue
		}
		// The empty line may be the last thing sent. So if the peer ends its
		// lines with CR alone, do not block there to look for an LF.
		if c == '\n' || (inHeader && len(line) == 0 && l.bareCR) {
			l.bareCR = false
			return string(line), nil
		}
		next, _ := l.r.Peek(1)
		l.bareCR = string(next) != "\n"
		if !l.bareCR {
			_, _ = l.r.Discard(1)
			l.size++
			if l.size > maxHead {
				return "", ErrTooLarge
			}
		}
		return string(line), nil
	}
}

// readBody allocates as the bytes arrive, rather than trusting the declared
// size.
func readBody(r io.Reader, size int) ([]byte, error) {
	if size <= 0 {
		return nil, nil
	}
	var body bytes.Buffer
	_, err := io.CopyN(&body, r, int64(size))
	return body.Bytes(), err
}
