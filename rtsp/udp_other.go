//go:build !linux

package rtsp

import (
	"net"
	"net/netip"
)

// datagrams is what Linux has. Here each packet is a write of its own.
type datagrams struct{}

func newDatagrams(*net.UDPConn) *datagrams               { return nil }
func (*datagrams) limit() int                            { return 1 }
func (*datagrams) send([]byte, int, netip.AddrPort) bool { return false }
