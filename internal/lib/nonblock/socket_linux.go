package nonblock

import (
	"net"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// socket bypasses the runtime's poller. For a write that can't block, the poller would
// only add a lock and a check of the deadline.
type socket struct {
	raw syscall.RawConn
	// These fields pass one write's arguments and result through Control, with no
	// allocation.
	call    func(fd uintptr)
	b       []byte
	written int
}

// open reports whether conn is a socket.
func (s *socket) open(conn net.Conn) bool {
	s.raw, s.call = rawOf(conn), s.write
	return s.raw != nil
}

// rawOf returns nil unless conn is a TCP socket, or a wrapper that exposes one through a
// method Socket. Any other wrapper may need to see what is read and written.
func rawOf(conn net.Conn) syscall.RawConn {
	if wrapper, ok := conn.(interface{ Socket() *net.TCPConn }); ok {
		conn = wrapper.Socket()
	}
	if tcp, ok := conn.(*net.TCPConn); ok {
		if raw, err := tcp.SyscallConn(); err == nil {
			return raw
		}
	}
	return nil
}

func (s *socket) try(b []byte) int {
	s.b, s.written = b, 0
	_ = s.raw.Control(s.call) // a closed socket takes nothing
	s.b = nil
	return s.written
}

// write uses sendto, which skips the kernel's file layer.
func (s *socket) write(fd uintptr) {
	n, _, errno := syscall.RawSyscall6(unix.SYS_SENDTO, fd, uintptr(unsafe.Pointer(unsafe.SliceData(s.b))), uintptr(len(s.b)), unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL, 0, 0)
	if errno == 0 {
		s.written = int(n)
	}
}
