package nowait

import (
	"net"
	"syscall"
	"unsafe"
)

// forSocket writes past the runtime's poller, which has nothing to add to a write
// that can't block: it would take a lock, check a deadline, and prepare to hand the
// processor on.
func forSocket(conn net.Conn) Try {
	socket, ok := conn.(syscall.Conn)
	if !ok {
		return nil
	}
	raw, err := socket.SyscallConn()
	if err != nil {
		return nil
	}
	s := &attempt{raw: raw}
	s.call = s.write
	return s.try
}

// attempt carries one write into Control and out again, with no allocation.
type attempt struct {
	raw     syscall.RawConn
	call    func(fd uintptr)
	b       []byte
	written int
}

func (a *attempt) try(b []byte) int {
	a.b, a.written = b, 0
	_ = a.raw.Control(a.call) // a closed socket takes nothing
	a.b = nil
	return a.written
}

func (a *attempt) write(fd uintptr) {
	if n, _, errno := syscall.RawSyscall(syscall.SYS_WRITE, fd, uintptr(unsafe.Pointer(unsafe.SliceData(a.b))), uintptr(len(a.b))); errno == 0 {
		a.written = int(n)
	}
}
