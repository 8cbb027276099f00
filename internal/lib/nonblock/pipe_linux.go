package nonblock

import (
	"io"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Pipe returns one end of an os.Pipe, read or written with raw system calls. It waits in
// the runtime's poller, so closing the file ends a wait as usual. One goroutine uses it.
func Pipe(file *os.File) io.ReadWriter {
	raw, err := file.SyscallConn()
	if err != nil {
		return file
	}
	flags := 0
	err = raw.Control(func(fd uintptr) { flags, _ = unix.FcntlInt(fd, unix.F_GETFL, 0) })
	if err != nil || flags&unix.O_NONBLOCK == 0 { // A raw call that blocks would hold up other goroutines.
		return file
	}
	p := &pipe{name: file.Name(), raw: raw}
	p.call = p.transfer
	return p
}

type pipe struct {
	name string
	raw  syscall.RawConn

	// These fields pass one call's arguments and results through raw, with no allocation.
	call  func(fd uintptr) bool
	trap  uintptr
	b     []byte
	n     uintptr
	errno syscall.Errno
}

func (p *pipe) Read(b []byte) (int, error) {
	n, err := p.do("read", unix.SYS_READ, p.raw.Read, b)
	if err == nil && n == 0 && len(b) > 0 {
		err = io.EOF
	}
	return n, err
}

func (p *pipe) Write(b []byte) (written int, err error) {
	for n := 0; written < len(b) && err == nil; written += n {
		n, err = p.do("write", unix.SYS_WRITE, p.raw.Write, b[written:])
	}
	return written, err
}

func (p *pipe) do(op string, trap uintptr, whenReady func(func(uintptr) bool) error, b []byte) (int, error) {
	p.trap, p.b = trap, b
	err := whenReady(p.call)
	p.b = nil
	if err == nil && p.errno != 0 {
		err = p.errno
	}
	if err != nil {
		return 0, &os.PathError{Op: op, Path: p.name, Err: err}
	}
	return int(p.n), nil
}

func (p *pipe) transfer(fd uintptr) (done bool) {
	p.n, _, p.errno = syscall.RawSyscall(p.trap, fd, uintptr(unsafe.Pointer(unsafe.SliceData(p.b))), uintptr(len(p.b)))
	return p.errno != unix.EAGAIN
}
