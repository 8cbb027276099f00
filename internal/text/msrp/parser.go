package msrp

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
)

const (
	maxHeadSize = 16 << 10
	// maxIDSize is more than the 32 of RFC 4975 9, which clients that use UUIDs exceed.
	maxIDSize = 64
)

var (
	errNotMSRP  = errors.New("the peer does not speak MSRP")
	errLongHead = fmt.Errorf("the header fields are over the limit of %d KiB", maxHeadSize>>10)

	startSyntax  = regexp.MustCompile(`^MSRP ([!-~]+) (?:([A-Z]+)|(\d{3})(?: (.*))?)$`)
	statusSyntax = regexp.MustCompile(`^(\d{3}) (\d{3})(?: (.*))?$`)
)

// parser splits a byte stream into heads and pieces of bodies. It never buffers
// a whole body.
type parser struct {
	r    *bufio.Reader
	end  []byte // CRLF and the end-line up to its flag; nil outside a body
	flag byte   // of the latest end-line
}

func newParser(r io.Reader) *parser { return &parser{r: bufio.NewReader(r)} }

// head reads the next head. The previous body must have been read or skipped. On
// an error it also returns what it has parsed so far.
func (p *parser) head() (*head, error) {
	room := maxHeadSize
	line, err := p.line(&room)
	if err != nil {
		return nil, err
	}
	m := startSyntax.FindStringSubmatch(line)
	if m == nil || len(m[1]) > maxIDSize {
		return nil, errNotMSRP
	}
	h := &head{id: m[1], method: m[2], status: parseStatus(m[3], m[4])}
	end := []byte("\r\n" + hyphens + h.id)
	for seen := map[string]bool{}; ; {
		if line, err = p.line(&room); err != nil {
			return h, err
		}
		if p.ends([]byte(line+"\r\n"), end[2:]) {
			break
		}
		if line == "" {
			if err := p.beginBody(end); err != nil {
				return h, err
			}
			break
		}
		h.invalid = cmp.Or(h.invalid, h.set(line, seen))
	}
	if h.to == nil || h.from == nil {
		h.invalid = cmp.Or(h.invalid, errors.New("To-Path and From-Path are required"))
	}
	return h, nil
}

func (p *parser) line(room *int) (string, error) {
	var line []byte
	for {
		part, err := p.r.ReadSlice('\n')
		*room -= len(part)
		if *room < 0 {
			return "", errLongHead
		}
		line = append(line, part...)
		if !errors.Is(err, bufio.ErrBufferFull) {
			return strings.TrimSuffix(strings.TrimSuffix(string(line), "\n"), "\r"), err
		}
	}
}

// ends reports whether b begins with end, a flag and CRLF, and if so notes the flag.
func (p *parser) ends(b, end []byte) bool {
	rest, ok := bytes.CutPrefix(b, end)
	if !ok || len(rest) < 3 || string(rest[1:3]) != "\r\n" || rest[0] != flagEnd && rest[0] != flagMore && rest[0] != flagAbort {
		return false
	}
	p.flag = rest[0]
	return true
}

// beginBody prepares to read a body. It also accepts an empty body that lacks
// its closing CRLF.
func (p *parser) beginBody(end []byte) error {
	b, err := p.r.Peek(len(end) + 1)
	if p.ends(b, end[2:]) {
		_, err = p.r.Discard(len(b))
	} else {
		p.end = end
	}
	return err
}

// piece returns the next part of the body, or nil at its end. The slice is valid
// until the next call.
func (p *parser) piece() ([]byte, error) {
	if p.end == nil {
		return nil, nil
	}
	if _, err := p.r.Peek(len(p.end) + 3); err != nil {
		return nil, err
	}
	b, _ := p.r.Peek(p.r.Buffered())
	n := bytes.Index(b, p.end)
	switch {
	case n < 0: // The last bytes may begin the end-line.
		n = len(b) - len(p.end) + 1
	case n > 0:
	case p.ends(b, p.end):
		_, err := p.r.Discard(len(p.end) + 3)
		p.end = nil
		return nil, err
	default: // Without a flag it is data.
		n = len(p.end)
	}
	_, err := p.r.Discard(n)
	return b[:n], err
}

// skip discards the rest of the body, and returns its size.
func (p *parser) skip() (size int, err error) {
	for {
		b, err := p.piece()
		size += len(b)
		if b == nil || err != nil {
			return size, err
		}
	}
}

func parseStatus(code, comment string) Status {
	n, _ := strconv.Atoi(code)
	return Refuse(n, comment)
}

// set parses one header field into h.
func (h *head) set(line string, seen map[string]bool) (err error) {
	name, value, ok := strings.Cut(line, ":")
	if !ok || !isWord(name) {
		return fmt.Errorf("%.40q is no header field", line)
	}
	key, value := strings.ToLower(name), strings.Trim(value, " \t")
	switch word := strings.ToLower(value); key {
	case "to-path":
		h.to, err = ParsePath(value)
	case "from-path":
		h.from, err = ParsePath(value)
	case "message-id":
		if !isWord(value) || len(value) > maxIDSize {
			return fmt.Errorf("%s must be one word of at most %d characters", name, maxIDSize)
		}
		h.messageID = strings.Clone(value) // The ID outlives the line, and must not keep it in memory.
	case "byte-range":
		h.span, err = parseRange(value)
	case "success-report":
		h.success = word == "yes"
		if !h.success && word != "no" {
			err = errors.New("it must be yes or no")
		}
	case "failure-report":
		if mode := FailureReport(word); mode == FailureNo || mode == FailurePartial {
			h.failure = mode
		} else if word != "yes" {
			err = errors.New("it must be yes, no or partial")
		}
	case "status":
		if m := statusSyntax.FindStringSubmatch(value); m == nil {
			err = errors.New("it must be a namespace and a code")
		} else if m[1] == "000" && h.method == methodReport {
			h.status = parseStatus(m[2], m[3])
		}
	case "content-type":
		h.contentType = value
		if !strings.Contains(value, "/") {
			err = errors.New("it must be TYPE/SUBTYPE")
		}
	default: // RFC 4975 12
		return nil
	}
	if seen[key] {
		err = errors.New("it is there twice")
	}
	seen[key] = true
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}
