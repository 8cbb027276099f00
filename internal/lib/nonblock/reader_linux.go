package nonblock

import (
	"io"
	"net"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// NewReader returns a reader of conn that uses raw system calls if conn is a plain socket.
// It waits in the runtime's poller, so deadlines and Close work as usual. One goroutine
// reads it.
func NewReader(conn net.Conn) io.Reader {
	r := &reader{raw: rawOf(conn), conn: conn}
	r.call = r.read
	if r.raw == nil {
		return conn
	}
	return r
}

type reader struct {
	conn net.Conn
	raw  syscall.RawConn
	// These fields pass one read's arguments and results through RawConn.Read, with no
	// allocation.
	call  func(fd uintptr) bool
	b     []byte
	n     uintptr
	errno syscall.Errno
}

func (r *reader) Read(b []byte) (int, error) {
	r.b = b
	err := r.raw.Read(r.call)
	r.b = nil
	switch {
	case err != nil:
		return 0, err
	case r.errno != 0:
		return 0, &net.OpError{Op: "read", Net: "tcp", Source: r.conn.LocalAddr(), Addr: r.conn.RemoteAddr(), Err: os.NewSyscallError("read", r.errno)}
	case r.n == 0 && len(b) > 0:
		return 0, io.EOF
	}
	return int(r.n), nil
}

func (r *reader) read(fd uintptr) (done bool) {
	r.n, _, r.errno = syscall.RawSyscall(unix.SYS_READ, fd, uintptr(unsafe.Pointer(unsafe.SliceData(r.b))), uintptr(len(r.b)))
	return r.errno != unix.EAGAIN
}
