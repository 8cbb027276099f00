package subprocess

import (
	"encoding/binary"
	"fmt"
	"io"
	"os"
)

// A message is its 32-bit length, which carries the files, and then its bytes.
const (
	lengthSize     = 4
	maxMessageSize = 1 << 20
	maxFiles       = 4
)

// Send gives a message, and copies of up to four open files, to a child that was started
// with Options.Messages. It waits while the child's input is full. Calls must not overlap.
func (p *Process) Send(message []byte, files ...*os.File) error {
	if len(message) > maxMessageSize || len(files) > maxFiles {
		return fmt.Errorf("a message of %d bytes and %d files is too large", len(message), len(files))
	}
	if err := p.sendFiles(binary.BigEndian.AppendUint32(nil, uint32(len(message))), files); err != nil {
		return err
	}
	_, err := p.Input.Write(message)
	return err
}

// Receive waits for the parent's next call to Send. The files are in blocking mode. It
// returns io.EOF when the parent has gone.
func Receive() (message []byte, files []*os.File, err error) {
	var length [lengthSize]byte
	if files, err = receiveFiles(length[:]); err != nil {
		return nil, nil, err
	}
	size := binary.BigEndian.Uint32(length[:])
	if size > maxMessageSize {
		return nil, nil, fmt.Errorf("a message of %d bytes is too large", size)
	}
	message = make([]byte, size)
	_, err = io.ReadFull(os.Stdin, message)
	return message, files, err
}
