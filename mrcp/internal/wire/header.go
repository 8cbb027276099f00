package wire

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Field is one header field.
type Field struct{ Name, Value string }

// Header is a message's fields, in order. Names match in any letter case.
type Header []Field

// Lookup returns the values of a field, joined as RFC 4463 5.4 allows.
func (h Header) Lookup(name string) (value string, ok bool) {
	var values []string
	for _, f := range h {
		if strings.EqualFold(f.Name, name) {
			values = append(values, f.Value)
		}
	}
	return strings.Join(values, ","), values != nil
}

// Get returns the value of a field, or "".
func (h Header) Get(name string) string {
	value, _ := h.Lookup(name)
	return value
}

// Set replaces a field. It leaves copies of h as they are.
func (h *Header) Set(name, value string) {
	*h = append(h.Without(name), Field{name, value})
}

// Without returns a copy of h that lacks a field.
func (h Header) Without(name string) Header {
	return slices.DeleteFunc(slices.Clone(h), func(f Field) bool { return strings.EqualFold(f.Name, name) })
}

// Check returns an error for a field that would not be parsed back as it was
// written.
func (h Header) Check() error {
	for _, f := range h {
		if !IsToken(f.Name) {
			return fmt.Errorf("%.40q is not a header name", f.Name)
		}
		if strings.ContainsFunc(f.Value, isControl) {
			return fmt.Errorf("the value of %s holds a control character", f.Name)
		}
	}
	return nil
}

// append writes the fields, the body's real Content-Length, the empty line and
// the body. It replaces control characters, so that a value can't inject a line.
func (h Header) append(b, body []byte) []byte {
	for _, f := range h.Without("Content-Length") {
		value := f.Value
		if strings.ContainsFunc(value, isControl) {
			value = strings.Join(strings.FieldsFunc(value, isControl), " ")
		}
		b = fmt.Appendf(b, "%s: %s\r\n", f.Name, value)
	}
	if len(body) > 0 {
		b = fmt.Appendf(b, "Content-Length: %d\r\n", len(body))
	}
	return append(append(b, "\r\n"...), body...)
}

// contentLength returns the Content-Length, or -1 if there is none.
func (h Header) contentLength() (int, error) {
	value, ok := h.Lookup("Content-Length")
	if !ok {
		return -1, nil
	}
	return parseLength(value)
}

func parseLength(s string) (int, error) {
	n, err := strconv.ParseUint(s, 10, 64)
	if errors.Is(err, strconv.ErrRange) || n > MaxMessage {
		return 0, ErrTooLarge
	}
	if err != nil {
		return 0, fmt.Errorf("%w: %.40q is not a length", ErrMalformed, s)
	}
	return int(n), nil
}

// IsToken reports whether s can be the name of a method or a field.
func IsToken(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool {
		return r <= ' ' || r > '~' || strings.ContainsRune(`()<>@,;:\"/[]?={}`, r)
	})
}

func isControl(r rune) bool { return r != '\t' && unicode.IsControl(r) }

// FormatIDs writes an Active-Request-Id-List.
func FormatIDs(ids []uint32) string {
	words := make([]string, len(ids))
	for i, id := range ids {
		words[i] = strconv.FormatUint(uint64(id), 10)
	}
	return strings.Join(words, ",")
}

// ParseIDs reads an Active-Request-Id-List.
func ParseIDs(list string) (ids []uint32, ok bool) {
	for word := range strings.SplitSeq(list, ",") {
		id, err := strconv.ParseUint(strings.TrimSpace(word), 10, 32)
		if err != nil {
			return nil, false
		}
		ids = append(ids, uint32(id))
	}
	return ids, true
}
