// Package framing reads and writes the "$" packets that carry ASF over HTTP,
// both pushed (MS-WMHTTP 2.2.3) and pulled (MS-WMSP 2.2.3).
//
//	| '$' | type | length, 16 bits LE | body |
package framing

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

// Type is the letter after the dollar sign.
type Type byte

// The types of packet.
const (
	Change   Type = 'C'
	Data     Type = 'D'
	End      Type = 'E'
	Filler   Type = 'F'
	Header   Type = 'H'
	Metadata Type = 'M'
	Test     Type = 'T'
)

func (t Type) String() string {
	if t < 'A' || t > 'Z' {
		return fmt.Sprintf("$ packet of type 0x%02X", byte(t))
	}
	return "$" + string(rune(t))
}

const (
	// HeaderSize is the size of what comes before a packet's body.
	HeaderSize = 4
	// MaxBodySize is the greatest value of the length field.
	MaxBodySize = math.MaxUint16
	// ReasonSize is the size of the HRESULT that starts the body of $C and $E.
	ReasonSize = 4

	// Finished is the reason of the $E that ends a stream.
	Finished uint32 = 0
	// MoreEntries is the reason of an $E that a $C will follow.
	MoreEntries uint32 = 1
	// Failed is the reason of an $E after an error: E_FAIL.
	Failed uint32 = 0x80004005

	marker = '$'
	// backToBack in the first byte hints that the next packet follows at once.
	backToBack = 0x80
)

// Starts reports whether a packet can begin with b.
func Starts(b byte) bool { return b&^backToBack == marker }

// Reader reads packets. It never reads past the end of one.
type Reader struct {
	r   io.Reader
	buf []byte
}

// NewReader returns a reader of the packets in r.
func NewReader(r io.Reader) *Reader { return &Reader{r: r, buf: make([]byte, HeaderSize)} }

// Read returns the next packet, whose body is valid until the next call. The
// error is io.EOF between packets, and wraps io.ErrUnexpectedEOF inside one.
func (r *Reader) Read() (Type, []byte, error) {
	head := r.buf[:HeaderSize]
	if _, err := io.ReadFull(r.r, head); errors.Is(err, io.ErrUnexpectedEOF) {
		return 0, nil, fmt.Errorf("a framing header is cut off: %w", err)
	} else if err != nil {
		return 0, nil, err
	}
	if !Starts(head[0]) {
		return 0, nil, &SyntaxError{Got: [HeaderSize]byte(head)}
	}
	t, size := Type(head[1]), int(binary.LittleEndian.Uint16(head[2:]))
	r.buf = slices.Grow(r.buf[:0], size)
	n, err := io.ReadFull(r.r, r.buf[:size])
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if err != nil {
		return 0, nil, fmt.Errorf("%v is cut off after %d of %d bytes: %w", t, n, size, err)
	}
	return t, r.buf[:size], nil
}

// SyntaxError reports bytes that start no packet.
type SyntaxError struct {
	Got [HeaderSize]byte
}

func (e *SyntaxError) Error() string {
	return fmt.Sprintf("expected a packet that starts with \"$\", and got the bytes % X", e.Got)
}

// AppendHeader appends the start of a packet whose body has size bytes, at most
// MaxBodySize.
func AppendHeader(b []byte, t Type, size int) []byte {
	return binary.LittleEndian.AppendUint16(append(b, marker, byte(t)), uint16(size))
}

// AppendReason appends a $C or $E packet, with rest after the reason.
func AppendReason(b []byte, t Type, reason uint32, rest []byte) []byte {
	b = AppendHeader(b, t, ReasonSize+len(rest))
	return append(binary.LittleEndian.AppendUint32(b, reason), rest...)
}

// Reason splits the body of a $C or $E packet.
func Reason(t Type, body []byte) (reason uint32, rest []byte, err error) {
	if len(body) < ReasonSize {
		return 0, nil, fmt.Errorf("%v has %d bytes, too few for its reason", t, len(body))
	}
	return binary.LittleEndian.Uint32(body), body[ReasonSize:], nil
}

// ServerName is the value of the Server header. Encoders and players refuse a
// server that does not call itself Cougar.
const ServerName = "Cougar/9.5.5732.6324 wmbridge"
