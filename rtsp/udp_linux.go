package rtsp

import (
	"encoding/binary"
	"net"
	"unsafe"

	"golang.org/x/sys/unix"
)

// canSegment reports whether the kernel has UDP_SEGMENT. One that lacks it would
// ignore the request, and send a single large datagram.
func canSegment(socket *net.UDPConn) (can bool) {
	if raw, err := socket.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { // a closed socket can't
			_, err := unix.GetsockoptInt(int(fd), unix.IPPROTO_UDP, unix.UDP_SEGMENT)
			can = err == nil
		})
	}
	return can
}

// segmenter is the control message that has a write cut into datagrams.
type segmenter struct{ message []byte }

func (s *segmenter) every(size int) []byte {
	if s.message == nil {
		s.message = make([]byte, unix.CmsgSpace(2))
		h := (*unix.Cmsghdr)(unsafe.Pointer(&s.message[0]))
		h.Level, h.Type = unix.IPPROTO_UDP, unix.UDP_SEGMENT
		h.SetLen(unix.CmsgLen(2))
	}
	binary.NativeEndian.PutUint16(s.message[unix.CmsgLen(0):], uint16(size))
	return s.message
}
