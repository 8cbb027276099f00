package subprocess

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"

	"golang.org/x/sys/windows"
)

// handles are the child's handles of a message's files, and then zeros.
type handles [maxFiles]uint64

// newChannel returns a plain pipe, since handles travel as numbers.
func newChannel() (child, parent *os.File, err error) { return os.Pipe() }

// sendFiles duplicates the files into the child, and writes header and their handles.
func (p *Process) sendFiles(header []byte, files []*os.File) error {
	defer runtime.KeepAlive(files)
	var copies handles
	for i, f := range files {
		var handle windows.Handle
		var duplicateErr error
		err := p.system.WithHandle(func(child uintptr) {
			duplicateErr = windows.DuplicateHandle(windows.CurrentProcess(), windows.Handle(f.Fd()), windows.Handle(child),
				&handle, 0, false, windows.DUPLICATE_SAME_ACCESS)
		})
		if err = errors.Join(err, duplicateErr); err != nil {
			return fmt.Errorf("giving a file to the child: %w", err)
		}
		copies[i] = uint64(handle)
	}
	if _, err := p.Input.Write(header); err != nil {
		return err
	}
	return binary.Write(p.Input, binary.BigEndian, copies)
}

// receiveFiles fills header from the standard input, and returns the files that follow it.
func receiveFiles(header []byte) ([]*os.File, error) {
	if _, err := io.ReadFull(os.Stdin, header); err != nil {
		return nil, err
	}
	var copies handles
	if err := binary.Read(os.Stdin, binary.BigEndian, &copies); err != nil {
		return nil, err
	}
	var files []*os.File
	for _, handle := range copies {
		if handle != 0 {
			files = append(files, os.NewFile(uintptr(handle), "received"))
		}
	}
	return files, nil
}
