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

// What reading can find wrong with a message.
var (
	ErrMalformed = errors.New("malformed message")
	ErrTooLarge  = errors.New("message over the limit of 1 MiB, or of 64 KiB and 256 fields in its head")
	ErrVersion   = errors.New("unsupported protocol version")
	// ErrSkipped comes with another error if the next message can still be read.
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
			if name = strings.TrimSpace(name); !ok || !IsToken(name) {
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
	bareCR bool // ended the line before
}

func (l *lineReader) next(inHeader bool) (string, error) {
	var line []byte
	for {
		c, err := l.r.ReadByte()
		if err != nil {
			return "", err
		}
		if l.size++; l.size > maxHead {
			return "", ErrTooLarge
		}
		if c != '\r' && c != '\n' {
			line = append(line, c)
			continue
		}
		// Nothing need follow the empty line, so a peer that ends lines with CR alone
		// can't be waited for there.
		if c == '\n' || (inHeader && len(line) == 0 && l.bareCR) {
			l.bareCR = false
			return string(line), nil
		}
		next, _ := l.r.Peek(1)
		if l.bareCR = string(next) != "\n"; !l.bareCR {
			_, _ = l.r.Discard(1)
			if l.size++; l.size > maxHead {
				return "", ErrTooLarge
			}
		}
		return string(line), nil
	}
}

// readBody takes memory as the bytes arrive, not as they are promised.
func readBody(r io.Reader, size int) ([]byte, error) {
	if size <= 0 {
		return nil, nil
	}
	var body bytes.Buffer
	_, err := io.CopyN(&body, r, int64(size))
	return body.Bytes(), err
}
