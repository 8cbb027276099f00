package wmsp

import (
	"errors"
	"fmt"
	"io"

	"github.com/wmbridge/wmbridge/internal/framing"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// Message is either an ASF header, which starts new content, or a data packet
// of the latest one. Its bytes are valid until the next is read.
type Message struct {
	Header []byte
	Packet []byte
}

// messageReader reads the body of a response.
type messageReader struct {
	packets   *framing.Reader
	header    []byte // the parts that have come
	hasHeader bool
}

func newMessageReader(r io.Reader) *messageReader {
	return &messageReader{packets: framing.NewReader(r)}
}

func (m *messageReader) read() (Message, error) {
	for {
		t, body, err := m.packets.Read()
		if errors.Is(err, io.EOF) && len(m.header) > 0 {
			return Message{}, fmt.Errorf("the header is cut off after %d bytes: %w", len(m.header), io.ErrUnexpectedEOF)
		} else if err != nil {
			return Message{}, err
		}
		switch t {
		case framing.Header:
			if header, err := m.addHeader(body); err != nil || header != nil {
				return Message{Header: header}, err
			}
		case framing.Data:
			if !m.hasHeader || len(m.header) > 0 {
				return Message{}, errors.New("$D came before a whole $H")
			}
			_, packet, err := splitMMS(t, body)
			return Message{Packet: packet}, err
		case framing.End:
			reason, _, err := framing.Reason(t, body)
			switch {
			case err != nil:
				return Message{}, err
			case reason&(1<<31) != 0:
				return Message{}, fmt.Errorf("the server ended the stream with error 0x%08X", reason)
			case reason != framing.MoreEntries:
				return Message{}, io.EOF
			}
		default: // $C is followed by $H, and the rest says nothing about the media
		}
	}
}

// addHeader takes a $H, and returns the header once that is whole.
func (m *messageReader) addHeader(body []byte) ([]byte, error) {
	flags, part, err := splitMMS(framing.Header, body)
	if err != nil {
		return nil, err
	}
	if flags&flagFirst != 0 {
		m.header = nil
	}
	if len(m.header)+len(part) > asf.MaxHeaderSize {
		return nil, fmt.Errorf("the header is larger than the limit of %d bytes", asf.MaxHeaderSize)
	}
	m.header = append(m.header, part...)
	if flags&flagLast == 0 || len(m.header) == 0 {
		return nil, nil
	}
	header := m.header
	m.header, m.hasHeader = nil, true
	return header, nil
}
