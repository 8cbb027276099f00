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

// udpPort is a socket that all players are sent to from.
type udpPort struct {
	io.Closer
	raw    syscall.RawConn
	family int
	// cuts is false in a kernel that lacks UDP_SEGMENT. That would ignore it, and send
	// one large datagram.
	cuts bool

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
		p.cuts = lacking == nil
		p.family, err = unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_DOMAIN)
	})
	return p, errors.Join(closed, err)
}

// newSendingPort takes over a socket that nobody reads, and gets it out of the
// runtime's poller by closing it but for a copy. Each datagram that leaves a polled
// socket wakes a thread to say that there is room, which was a quarter of the cost.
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
	// A file that blocks is not polled. Writes to it say that they are not to wait.
	if err := unix.SetNonblock(kept, false); err != nil {
		return nil, errors.Join(err, unix.Close(kept))
	}
	file := os.NewFile(uintptr(kept), "rtp")
	p.Closer = file
	p.raw, err = file.SyscallConn()
	return p, err
}

// awaitRoom returns when the socket may have some. Waiting takes a thread, so one
// player does that at a time.
func (p *udpPort) awaitRoom() {
	const milliseconds = 100 // at most, since closing waits for it
	p.waiting.Lock()
	defer p.waiting.Unlock()
	_ = p.raw.Control(func(fd uintptr) { // the next write meets any error
		_, _ = unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLOUT}}, milliseconds)
	})
}
