//go:build !linux

package rtsp

import (
	"net"
	"net/netip"
)

// Only Linux writes without waiting. Here each packet is a write of its own.
const takesOffers = false

type udpPort struct{ *net.UDPConn }

func newPort(socket *net.UDPConn) (*udpPort, error)        { return &udpPort{socket}, nil }
func newSendingPort(socket *net.UDPConn) (*udpPort, error) { return newPort(socket) }

type datagrams struct {
	port    *udpPort
	address netip.AddrPort
}

func (p *udpPort) to(address netip.AddrPort) *datagrams { return &datagrams{p, address} }

func (*datagrams) limit() int           { return 1 }
func (*datagrams) try([]byte, int) bool { return false }

func (d *datagrams) send(packet []byte) error {
	_, err := d.port.WriteToUDPAddrPort(packet, d.address)
	return err
}
