//go:build linux || darwin

package connlimit

import (
	"net"

	"golang.org/x/sys/unix"
)

const maxUnsent = 64 << 10

// limitUnsent keeps the kernel from queueing megabytes for a slow player, which would hide
// its lag from us. Unlike a small send buffer, this does not limit throughput on a
// high-latency link. If the kernel refuses the option, slow players are only noticed
// later.
func limitUnsent(c *net.TCPConn) {
	if raw, err := c.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, maxUnsent)
		})
	}
}
