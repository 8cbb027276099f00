package rtsp

import (
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// datagrams writes to a UDP socket without waiting, and has the kernel cut a write
// into datagrams. It takes no lock, though all players share the socket.
type datagrams struct {
	raw    syscall.RawConn
	family int
	// single is set once the kernel or the route is found unable to cut a write.
	single bool

	// The rest carries one write into Control and out again, with no allocation.
	call    func(fd uintptr)
	data    []byte
	control []byte // UDP_SEGMENT
	cut     bool
	to      unix.Sockaddr
	v4      unix.SockaddrInet4
	v6      unix.SockaddrInet6
	err     error
}

func newDatagrams(socket *net.UDPConn) *datagrams {
	raw, err := socket.SyscallConn()
	if err != nil {
		return nil
	}
	d := &datagrams{raw: raw, control: make([]byte, unix.CmsgSpace(2))}
	d.call = d.write
	h := (*unix.Cmsghdr)(unsafe.Pointer(&d.control[0]))
	h.Level, h.Type = unix.IPPROTO_UDP, unix.UDP_SEGMENT
	h.SetLen(unix.CmsgLen(2))
	closed := raw.Control(func(fd uintptr) {
		// A kernel that lacks the option would ignore it, and send one large datagram.
		_, lacking := unix.GetsockoptInt(int(fd), unix.IPPROTO_UDP, unix.UDP_SEGMENT)
		d.single = lacking != nil
		d.family, err = unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_DOMAIN)
	})
	if closed != nil || err != nil {
		return nil
	}
	return d
}

// limit is how many datagrams one send may hold.
func (d *datagrams) limit() int {
	if d.single {
		return 1
	}
	return maxSegments
}

// send sends data as datagrams of size bytes, or else sends nothing and reports false.
func (d *datagrams) send(data []byte, size int, to netip.AddrPort) bool {
	switch address := to.Addr(); {
	case d.family == unix.AF_INET && address.Is4():
		d.v4.Addr, d.v4.Port, d.to = address.As4(), int(to.Port()), &d.v4
	case d.family == unix.AF_INET6 && address.Zone() == "":
		d.v6.Addr, d.v6.Port, d.to = address.As16(), int(to.Port()), &d.v6
	default:
		return false
	}
	binary.NativeEndian.PutUint16(d.control[unix.CmsgLen(0):], uint16(size))
	d.data, d.cut, d.err = data, len(data) > size, net.ErrClosed
	_ = d.raw.Control(d.call) // if it fails, err stands
	d.data = nil
	d.single = d.single || d.cut && d.err != nil && !errors.Is(d.err, unix.EAGAIN) // such as for a small MTU
	return d.err == nil
}

func (d *datagrams) write(fd uintptr) {
	var control []byte
	if d.cut {
		control = d.control
	}
	_, d.err = unix.SendmsgN(int(fd), d.data, control, d.to, unix.MSG_DONTWAIT)
}
