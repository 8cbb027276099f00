package module

import (
	"net"
	"net/netip"

	"github.com/wmbridge/wmbridge/config"
)

// The names of the two ports that all services share.
const (
	HTTP  = "http"
	HTTPS = "https"
)

// Port is one of the settings under "listen".
type Port struct {
	// Name is its key there, such as "rtsp".
	Name      string
	Number    config.Port
	Transport Transport
	// LogMessage is the message of the log line that gives its address. Ports with the
	// same message share a line.
	LogMessage string
}

// Messages that the ports of several services are logged with.
const (
	// Listening is the last line that a server logs when it starts.
	Listening  = "listening"
	ServingTLS = "serving TLS"
)

// Transport says which sockets a port needs.
type Transport int

// The transports.
const (
	TCP       Transport = iota
	TLS                 // TCP, with the server's certificate
	TCPAndUDP           // both, on one number
	RTPPair             // UDP on an even number, and on the next for RTCP
)

// Sockets gives a service the ports that the server has bound, by name.
type Sockets interface {
	// Address returns where a port is bound. It is not valid if the port is off.
	Address(port string) netip.AddrPort
	// Listener returns a TCP or TLS port, or nil if it is off. Its connections count
	// against limits.connections. One that finds no room is closed, after it has been
	// sent refusal unless the port is for TLS.
	Listener(port, refusal string) net.Listener
	// UDP returns a port's UDP socket, and the RTCP socket of a pair. Both are nil if the
	// port is off.
	UDP(port string) (socket, rtcp *net.UDPConn)
	// HangUp closes the connection that one of the ports has from an address, and reports
	// whether there was one.
	HangUp(from netip.AddrPort, ports ...string) bool
}

// PortNumber returns the number that a port is bound to, or zero if it is off.
func (h Host) PortNumber(port string) int { return int(h.Sockets.Address(port).Port()) }
