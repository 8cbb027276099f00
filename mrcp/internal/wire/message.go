// Package wire reads and writes MRCP messages of both versions, and the RTSP
// messages that carry version 1.
package wire

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// Message is a request (Name), a response (Status and State) or an event (Name and
// State).
type Message struct {
	Name   string
	ID     uint32
	Status int
	State  string
	Header Header
	Body   []byte
}

// IsRequest reports whether m is neither a response nor an event.
func (m *Message) IsRequest() bool { return m.State == "" }

// Reply returns a response that completes the request m.
func (m *Message) Reply(status int, fields ...Field) *Message {
	return &Message{ID: m.ID, Status: status, State: Complete, Header: fields}
}

// words returns the start line without version and length.
func (m *Message) words() string {
	switch {
	case m.IsRequest():
		return fmt.Sprintf("%s %d", m.Name, m.ID)
	case m.Name == "":
		return fmt.Sprintf("%d %03d %s", m.ID, m.Status, m.State)
	}
	return fmt.Sprintf("%s %d %s", m.Name, m.ID, m.State)
}

// MarshalV1 writes m as in RFC 4463 5.
func (m *Message) MarshalV1() []byte {
	line := m.words() + " MRCP/1.0\r\n"
	if m.Name == "" {
		line = "MRCP/1.0 " + m.words() + "\r\n"
	}
	return m.Header.append([]byte(line), m.Body)
}

// MarshalV2 writes m as in RFC 6787 5.1, where the length counts its own digits.
func (m *Message) MarshalV2() []byte {
	const version = "MRCP/2.0 "
	rest := m.Header.append([]byte(" "+m.words()+"\r\n"), m.Body)
	size := len(version) + len(rest)
	digits := 1
	for len(strconv.Itoa(size+digits)) > digits {
		digits++
	}
	return append([]byte(version+strconv.Itoa(size+digits)), rest...)
}

// ParseV1 reads a whole version 1 message.
func ParseV1(b []byte) (*Message, error) {
	// The enclosing RTSP message gives the length, so the final empty line may
	// be missing.
	h, err := readHead(bufio.NewReader(io.MultiReader(bytes.NewReader(b), strings.NewReader("\r\n\r\n"))))
	if errors.Is(err, io.EOF) {
		err = fmt.Errorf("%w: it is empty", ErrMalformed)
	}
	if err != nil {
		return nil, err
	}
	words := strings.Fields(h.line)
	switch {
	case len(words) > 0 && words[0] == "MRCP/1.0":
		words = words[1:]
	case len(words) > 0 && words[len(words)-1] == "MRCP/1.0":
		words = words[:len(words)-1]
	default:
		return nil, fmt.Errorf("%w in %.60q", ErrVersion, h.line)
	}
	m, err := parseWords(words, h)
	if err != nil {
		return nil, err
	}
	b = bytes.TrimLeft(b, "\r\n")
	return m, m.setBody(b[min(h.size, len(b)):])
}

// ReadV2 reads the next version 2 message. After any error but ErrSkipped, the
// stream can't be read further. With an error it also returns the message, if
// enough was read to respond to it.
func ReadV2(r *bufio.Reader) (*Message, error) {
	h, headErr := readHead(r)
	words := strings.Fields(h.line)
	if len(words) < 2 || !strings.HasPrefix(words[0], "MRCP/") {
		if h.line == "" {
			return nil, headErr
		}
		return nil, badLine(h)
	}
	m, err := parseWords(words[2:], h)
	switch {
	case err != nil:
		return nil, err
	case headErr != nil && !errors.Is(headErr, ErrMalformed):
		return m, headErr
	case words[0] != "MRCP/2.0":
		return m, fmt.Errorf("%w %.20q", ErrVersion, words[0])
	}
	size, err := parseLength(words[1])
	if err != nil {
		return m, err
	}
	if size < h.size {
		return m, fmt.Errorf("%w: its length is %d, but its head alone is %d bytes", ErrMalformed, size, h.size)
	}
	body, err := readBody(r, size-h.size)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(headErr, m.setBody(body)); err != nil {
		return m, fmt.Errorf("%w: %w", ErrSkipped, err)
	}
	return m, nil
}

func (m *Message) setBody(rest []byte) error {
	size, err := m.Header.contentLength()
	switch {
	case err != nil:
		return err
	case size > len(rest):
		return fmt.Errorf("%w: Content-Length is %d, but %d bytes follow", ErrMalformed, size, len(rest))
	case size >= 0:
		rest = rest[:size]
	case len(bytes.TrimSpace(rest)) == 0:
		rest = nil
	}
	m.Header = m.Header.Without("Content-Length")
	if len(rest) > 0 {
		m.Body = rest
	}
	return nil
}

func parseWords(words []string, h head) (*Message, error) {
	if len(words) < 2 || len(words) > 4 {
		return nil, badLine(h)
	}
	m := &Message{Header: h.header}
	last := strings.ToUpper(words[len(words)-1])
	if len(words) > 2 && (last == Pending || last == InProgress || last == Complete) {
		m.State, words = last, words[:len(words)-1]
	}
	if id, err := strconv.ParseUint(words[0], 10, 32); err == nil {
		m.ID = uint32(id)
		m.Status, err = strconv.Atoi(words[1])
		if err != nil || m.Status < 100 || m.Status > 999 || m.State == "" || len(words) != 2 {
			return nil, badLine(h)
		}
		return m, nil
	}
	// Examples in both RFCs put a status after the request-id of requests and events.
	if len(words) == 3 && words[2] == "200" {
		words = words[:2]
	}
	id, err := strconv.ParseUint(words[1], 10, 32)
	if err != nil || len(words) != 2 || !IsToken(words[0]) {
		return nil, badLine(h)
	}
	m.Name, m.ID = strings.ToUpper(words[0]), uint32(id)
	return m, nil
}

func badLine(h head) error {
	return fmt.Errorf("%w: %.60q is not a start line", ErrMalformed, h.line)
}
