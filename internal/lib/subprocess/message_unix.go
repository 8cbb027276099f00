//go:build unix

package subprocess

import (
	"errors"
	"io"
	"os"
	"runtime"
	"syscall"
)

// newChannel returns a pair of sockets, which can carry descriptors. They have no address,
// so no other process can connect to them.
func newChannel() (child, parent *os.File, err error) {
	// macOS lacks SOCK_CLOEXEC, so no child may start until the flag is set.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	ends, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM, 0)
	if err != nil {
		return nil, nil, os.NewSyscallError("socketpair", err)
	}
	syscall.CloseOnExec(ends[0])
	syscall.CloseOnExec(ends[1])
	return os.NewFile(uintptr(ends[0]), "messages"), os.NewFile(uintptr(ends[1]), "messages"), nil
}

// sendFiles writes header with the files attached, as SCM_RIGHTS.
func (p *Process) sendFiles(header []byte, files []*os.File) error {
	defer runtime.KeepAlive(files)
	var rights []byte
	if len(files) > 0 {
		descriptors := make([]int, len(files))
		for i, f := range files {
			descriptors[i] = int(f.Fd()) // this also puts the file in blocking mode
		}
		rights = syscall.UnixRights(descriptors...)
	}
	socket, err := p.Input.SyscallConn()
	if err != nil {
		return err
	}
	var sent int
	var sendErr error
	err = socket.Write(func(fd uintptr) bool {
		for sendErr = syscall.EINTR; errors.Is(sendErr, syscall.EINTR); {
			sent, sendErr = syscall.SendmsgN(int(fd), header, rights, nil, 0)
		}
		return true
	})
	if err = errors.Join(err, os.NewSyscallError("sendmsg", sendErr)); err != nil || sent == len(header) {
		return err
	}
	_, err = p.Input.Write(header[sent:])
	return err
}

// receiveFiles fills header from the standard input, and returns the files attached to it.
func receiveFiles(header []byte) ([]*os.File, error) {
	const descriptorSize = 4
	control := make([]byte, syscall.CmsgSpace(maxFiles*descriptorSize))
	n, controlSize, _, _, err := syscall.Recvmsg(syscall.Stdin, header, control, 0)
	if errors.Is(err, syscall.EINTR) {
		return receiveFiles(header)
	} else if err != nil {
		return nil, os.NewSyscallError("recvmsg", err)
	}
	if _, err := io.ReadFull(os.Stdin, header[n:]); err != nil {
		return nil, err
	}
	attached, err := syscall.ParseSocketControlMessage(control[:controlSize])
	if err != nil || len(attached) == 0 {
		return nil, err
	}
	descriptors, err := syscall.ParseUnixRights(&attached[0])
	var files []*os.File
	for _, fd := range descriptors {
		files = append(files, os.NewFile(uintptr(fd), "received"))
	}
	return files, err
}
