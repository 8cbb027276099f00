package framing

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// Unframe returns a reader of plain ASF. If r holds a pulled stream, as "ffmpeg -f
// asf_stream" writes and as a dump of a Play response has, the framing is removed. Any
// other content passes unchanged.
func Unframe(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	if start, err := buffered.Peek(2); err != nil || !StartsStream(start) {
		return buffered
	}
	return &unframer{messages: NewMessageReader(buffered)}
}

// StartsStream reports whether a pulled stream can begin with these bytes.
func StartsStream(start []byte) bool {
	return len(start) >= 2 && Starts(start[0]) && start[1] >= 'A' && start[1] <= 'Z'
}

type unframer struct {
	messages   *MessageReader
	packetSize int // zero before the header
	buf, rest  []byte
	err        error
}

func (u *unframer) Read(b []byte) (int, error) {
	for len(u.rest) == 0 {
		if u.err != nil {
			return 0, u.err
		}
		u.err = u.next()
	}
	n := copy(b, u.rest)
	u.rest = u.rest[n:]
	return n, nil
}

// next puts the next message in rest, and restores the padding that was stripped for the
// network.
func (u *unframer) next() error {
	m, err := u.messages.Read()
	switch {
	case err != nil:
		return err
	case m.Header != nil && u.packetSize > 0:
		return errors.New("the stream has a second header")
	case m.Header != nil:
		h, err := asf.ParseHeader(m.Header)
		if err == nil {
			u.packetSize, u.rest = h.File.PacketSize, m.Header
		}
		return err
	case len(m.Packet) > u.packetSize:
		return fmt.Errorf("a packet has %d bytes, and the header limits them to %d", len(m.Packet), u.packetSize)
	}
	u.buf = append(append(u.buf[:0], m.Packet...), make([]byte, u.packetSize-len(m.Packet))...)
	u.rest = u.buf
	return nil
}
