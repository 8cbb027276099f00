//go:build !linux

package rtsp

import (
	"net"
	"net/netip"
)

// Only Linux has non-blocking writes. Here each packet is a blocking write of its own.
const takesOffers = false

type udpPort struct{ *net.UDPConn }

func newPort(socket *net.UDPConn) (*udpPort, error)        { return &udpPort{socket}, nil }
func newSendingPort(socket *net.UDPConn) (*udpPort, error) { return newPort(socket) }

type datagramWriter struct {
	port    *udpPort
	address netip.AddrPort
}

func (p *udpPort) to(address netip.AddrPort) *datagramWriter { return &datagramWriter{p, address} }

func (*datagramWriter) limit() int           { return 1 }
func (*datagramWriter) try([]byte, int) bool { return false }

func (d *datagramWriter) send(packet []byte) error {
	_, err := d.port.WriteToUDPAddrPort(packet, d.address)
	return err
}
