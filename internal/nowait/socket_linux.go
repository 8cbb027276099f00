package nowait

import (
	"net"
	"syscall"
	"unsafe"
)

// socket writes past the runtime's poller, which has nothing to add to a write that
// can't block: it would take a lock, check a deadline, and prepare to hand the
// processor on.
type socket struct {
	raw syscall.RawConn
	// The rest carries one write into Control and out again, with no allocation.
	call    func(fd uintptr)
	b       []byte
	written int
}

// open reports whether conn is a socket.
func (s *socket) open(conn net.Conn) bool {
	if c, ok := conn.(syscall.Conn); ok {
		if raw, err := c.SyscallConn(); err == nil {
			s.raw, s.call = raw, s.write
		}
	}
	return s.raw != nil
}

func (s *socket) try(b []byte) int {
	s.b, s.written = b, 0
	_ = s.raw.Control(s.call) // a closed socket takes nothing
	s.b = nil
	return s.written
}

func (s *socket) write(fd uintptr) {
	if n, _, errno := syscall.RawSyscall(syscall.SYS_WRITE, fd, uintptr(unsafe.Pointer(unsafe.SliceData(s.b))), uintptr(len(s.b))); errno == 0 {
		s.written = int(n)
	}
}
