package framing

import (
	"errors"
	"fmt"
	"io"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// Pulled $D, $H and $M have an MMS data packet inside their framing (MS-WMSP 2.2.3.1.2):
//
//	| location, 32 bits | incarnation | flags | size, 16 bits | payload |
const (
	MMSHeaderSize = 8
	// The flags mark the first and the last part of a header.
	FlagFirst = 0x04
	FlagLast  = 0x08
)

// Message is either an ASF header, which starts new content, or a data packet
// of the latest one. Its bytes are valid until the next is read.
type Message struct {
	Header []byte
	Packet []byte
}

// MessageReader reads a pulled stream, such as the body of a response to Play.
type MessageReader struct {
	packets   *Reader
	header    []byte // the parts received so far
	hasHeader bool
	finished  bool
}

// NewMessageReader returns a reader of r.
func NewMessageReader(r io.Reader) *MessageReader {
	return &MessageReader{packets: NewReader(r)}
}

// Read returns the next message, or io.EOF at the end of the stream.
func (m *MessageReader) Read() (Message, error) {
	for {
		t, body, err := m.packets.Read()
		if errors.Is(err, io.EOF) && len(m.header) > 0 {
			return Message{}, fmt.Errorf("the header is cut off after %d bytes: %w", len(m.header), io.ErrUnexpectedEOF)
		} else if err != nil {
			return Message{}, err
		}
		switch t {
		case Header:
			if header, err := m.addHeader(body); err != nil || header != nil {
				return Message{Header: header}, err
			}
		case Data:
			if !m.hasHeader || len(m.header) > 0 {
				return Message{}, errors.New("$D came before a whole $H")
			}
			_, packet, err := splitMMS(t, body)
			return Message{Packet: packet}, err
		case End:
			reason, _, err := Reason(t, body)
			switch {
			case err != nil:
				return Message{}, err
			case reason&(1<<31) != 0:
				return Message{}, fmt.Errorf("the server ended the stream with error 0x%08X", reason)
			case reason != MoreEntries:
				m.finished = true
				return Message{}, io.EOF
			}
		default: // $C is followed by $H, and the rest says nothing about the media
		}
	}
}

// Finished reports whether the stream has ended with $E, and was not just cut off.
func (m *MessageReader) Finished() bool { return m.finished }

// addHeader takes a $H, and returns the header once that is whole.
func (m *MessageReader) addHeader(body []byte) ([]byte, error) {
	flags, part, err := splitMMS(Header, body)
	if err != nil {
		return nil, err
	}
	if flags&FlagFirst != 0 {
		m.header = nil
	}
	if len(m.header)+len(part) > asf.MaxHeaderSize {
		return nil, fmt.Errorf("the header is larger than the limit of %d bytes", asf.MaxHeaderSize)
	}
	m.header = append(m.header, part...)
	if flags&FlagLast == 0 || len(m.header) == 0 {
		return nil, nil
	}
	header := m.header
	m.header, m.hasHeader = nil, true
	return header, nil
}

// splitMMS returns the flags and the payload of an MMS data packet.
func splitMMS(t Type, body []byte) (flags uint8, payload []byte, err error) {
	if len(body) < MMSHeaderSize {
		return 0, nil, errors.New(t.String() + " is too short for an MMS data packet")
	}
	return body[5], body[MMSHeaderSize:], nil
}
