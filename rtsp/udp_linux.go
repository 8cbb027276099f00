package rtsp

import (
	"encoding/binary"
	"net"
	"net/netip"
	"os"
	"strconv"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// takesOffers says that datagramWriter.try can succeed.
const takesOffers = true

// datagramWriter sends to one port of a player. It writes without blocking, and uses GSO
// to have the kernel split a write into datagrams. It takes no lock, though all players
// share the socket.
type datagramWriter struct {
	port *udpPort
	// noGSO is set once the kernel or the route turns out not to support GSO.
	noGSO bool

	// These fields pass one write's arguments and result through Control, with no
	// allocation.
	call    func(fd uintptr)
	errno   syscall.Errno
	message unix.Msghdr
	data    unix.Iovec
	segment struct { // the control message UDP_SEGMENT
		unix.Cmsghdr
		size uint16
	}
	v4 unix.RawSockaddrInet4
	v6 unix.RawSockaddrInet6
}

// to returns a writer from p to an address.
func (p *udpPort) to(address netip.AddrPort) *datagramWriter {
	d := &datagramWriter{port: p, noGSO: !p.hasGSO}
	d.call = d.write
	d.message.Iov, d.message.Iovlen, d.message.Control = &d.data, 1, (*byte)(unsafe.Pointer(&d.segment))
	d.segment.Level, d.segment.Type = unix.IPPROTO_UDP, unix.UDP_SEGMENT
	d.segment.SetLen(unix.CmsgLen(2))
	ip, port := address.Addr(), binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, address.Port()))
	if p.family == unix.AF_INET && ip.Is4() {
		d.v4 = unix.RawSockaddrInet4{Family: unix.AF_INET, Port: port, Addr: ip.As4()}
		d.message.Name, d.message.Namelen = (*byte)(unsafe.Pointer(&d.v4)), unix.SizeofSockaddrInet4
	} else {
		d.v6 = unix.RawSockaddrInet6{Family: unix.AF_INET6, Port: port, Addr: ip.As16(), Scope_id: scopeOf(ip.Zone())}
		d.message.Name, d.message.Namelen = (*byte)(unsafe.Pointer(&d.v6)), unix.SizeofSockaddrInet6
	}
	return d
}

// scopeOf returns the number of a link-local address's interface, or else zero.
func scopeOf(zone string) uint32 {
	if zone == "" {
		return 0
	}
	if link, err := net.InterfaceByName(zone); err == nil {
		return uint32(link.Index)
	}
	n, _ := strconv.ParseUint(zone, 10, 32) // with zero, sending fails
	return uint32(n)
}

// limit is how many datagrams one try may hold.
func (d *datagramWriter) limit() int {
	if d.noGSO {
		return 1
	}
	return maxSegments
}

// try sends data as datagrams of size bytes, or else sends nothing and reports false.
func (d *datagramWriter) try(data []byte, size int) bool {
	segmented := len(data) > size
	d.message.SetControllen(0)
	if segmented {
		d.segment.size = uint16(size)
		d.message.SetControllen(unix.CmsgLen(2))
	}
	d.data.Base, d.errno = unsafe.SliceData(data), unix.EBADF
	d.data.SetLen(len(data))
	_ = d.port.raw.Control(d.call) // if Control fails, errno stays EBADF
	d.data.Base = nil
	d.noGSO = d.noGSO || segmented && d.errno != 0 && d.errno != unix.EAGAIN // GSO can fail, as with a small MTU
	return d.errno == 0
}

// send sends one datagram, and waits for room in the socket.
func (d *datagramWriter) send(packet []byte) error {
	for !d.try(packet, len(packet)) {
		if d.errno != unix.EAGAIN {
			return os.NewSyscallError("sendmsg", d.errno)
		}
		d.port.awaitRoom()
	}
	return nil
}

// write makes a raw system call, for the reasons that package nonblock gives.
func (d *datagramWriter) write(fd uintptr) {
	_, _, d.errno = syscall.RawSyscall(unix.SYS_SENDMSG, fd, uintptr(unsafe.Pointer(&d.message)), unix.MSG_DONTWAIT)
}
