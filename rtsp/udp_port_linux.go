package rtsp

import (
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

// udpPort is a socket from which all players are sent their packets.
type udpPort struct {
	io.Closer
	raw    syscall.RawConn
	family int
	// hasGSO is false if the kernel lacks UDP_SEGMENT. Such a kernel would ignore the
	// option, and send one large datagram.
	hasGSO bool

	waiting sync.Mutex
}

// newPort shares socket with whoever reads it.
func newPort(socket *net.UDPConn) (*udpPort, error) {
	raw, err := socket.SyscallConn()
	if err != nil {
		return nil, err
	}
	p := &udpPort{Closer: socket, raw: raw}
	closed := raw.Control(func(fd uintptr) {
		_, lacking := unix.GetsockoptInt(int(fd), unix.IPPROTO_UDP, unix.UDP_SEGMENT)
		p.hasGSO = lacking == nil
		p.family, err = unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_DOMAIN)
	})
	return p, errors.Join(closed, err)
}

// newSendingPort takes over a socket that nobody reads. It removes the socket from the
// runtime's poller, by duplicating its descriptor and closing the original. Each datagram
// that leaves a polled socket wakes a thread to report that there is room, which accounts
// for a quarter of the cost of sending.
func newSendingPort(socket *net.UDPConn) (*udpPort, error) {
	p, err := newPort(socket)
	if err != nil {
		return nil, err
	}
	var kept int
	closed := p.raw.Control(func(fd uintptr) { kept, err = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0) })
	if err := errors.Join(closed, err, socket.Close()); err != nil {
		return nil, err
	}
	// The runtime does not poll a blocking file. Writes use MSG_DONTWAIT, so they still
	// never block.
	if err := unix.SetNonblock(kept, false); err != nil {
		return nil, errors.Join(err, unix.Close(kept))
	}
	file := os.NewFile(uintptr(kept), "rtp")
	p.Closer = file
	p.raw, err = file.SyscallConn()
	return p, err
}

// awaitRoom returns when the socket may have room. Waiting occupies a thread, so only one
// player waits at a time.
func (p *udpPort) awaitRoom() {
	const milliseconds = 100 // the longest wait, since Close blocks until it ends
	p.waiting.Lock()
	defer p.waiting.Unlock()
	_ = p.raw.Control(func(fd uintptr) { // the next write reports any error
		_, _ = unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLOUT}}, milliseconds)
	})
}
