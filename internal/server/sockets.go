package server

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"strconv"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
	"github.com/wmbridge/wmbridge/internal/lib/ctrlconn"
	"github.com/wmbridge/wmbridge/internal/lib/rtpport"
	"github.com/wmbridge/wmbridge/internal/module"
)

// AdminPort is the name of the port of the API and the dashboard.
const AdminPort = "admin"

// ports returns the server's own ports and those of its services, in the order of the log.
func (s *Server) ports(c *config.Config) []module.Port {
	ports := []module.Port{
		{Name: module.HTTP, Number: c.Listen.HTTP, LogMessage: module.Listening},
		{Name: module.HTTPS, Number: c.Listen.HTTPS, Transport: module.TLS, LogMessage: module.ServingTLS},
	}
	for _, service := range s.modules.services {
		if service.Ports != nil {
			ports = append(ports, service.Ports(c.Listen)...)
		}
	}
	admin := module.Port{Name: AdminPort, Number: c.Listen.Admin, LogMessage: module.Listening}
	if c.Admin.TLS {
		admin.Transport = module.TLS
	}
	return append(ports, admin)
}

// ListenError says which setting names a port that can't be bound.
type ListenError struct {
	Key string // such as "listen.http"
	Err error
}

func (e *ListenError) Error() string {
	return fmt.Sprintf("%v; stop what uses the port, or choose another with %s", e.Err, e.Key)
}

func (e *ListenError) Unwrap() error { return e.Err }

// sockets implements module.Sockets. It does not change once the server has started.
type sockets struct {
	ports []boundPort
	limit *connlimit.Limit
	tls   func() *tls.Config
}

// boundPort has the sockets that its transport needs, or none if it is off.
type boundPort struct {
	module.Port
	address   netip.AddrPort
	tcp       net.Listener // with neither a limit nor TLS
	udp, rtcp *net.UDPConn
}

func (s *Server) openSockets(c *config.Config) error {
	s.sockets = &sockets{limit: s.connections.players, tls: s.tlsConfig}
	s.onClose(s.sockets.close)
	listen := s.opts.Listen
	if listen == nil {
		listen = net.Listen
	}
	for _, port := range s.ports(c) {
		host := c.Listen.Host
		if port.Name == AdminPort {
			host = c.Listen.AdminHost
		}
		bound, err := bind(port, host, listen)
		if err != nil {
			return &ListenError{Key: "listen." + port.Name, Err: err}
		}
		s.sockets.ports = append(s.sockets.ports, bound)
	}
	return nil
}

func bind(port module.Port, host string, listen func(network, address string) (net.Listener, error)) (p boundPort, err error) {
	p.Port = port
	if port.Number == config.Off {
		return p, nil
	}
	switch number := int(port.Number); port.Transport {
	case module.TCP, module.TLS:
		p.tcp, err = listen("tcp", net.JoinHostPort(host, strconv.Itoa(number)))
	case module.TCPAndUDP:
		p.tcp, p.udp, err = ctrlconn.ListenTCPAndUDP(host, number)
	case module.RTPPair:
		p.udp, p.rtcp, err = rtpport.Listen(host, number)
	}
	switch {
	case err != nil:
	case p.tcp != nil:
		p.address, err = netip.ParseAddrPort(p.tcp.Addr().String())
	default:
		p.address, err = netip.ParseAddrPort(p.udp.LocalAddr().String())
	}
	return p, err
}

func (s *sockets) close() {
	for _, p := range s.ports {
		if p.tcp != nil {
			p.tcp.Close()
		}
		for _, udp := range []*net.UDPConn{p.udp, p.rtcp} {
			if udp != nil {
				udp.Close()
			}
		}
	}
}

// port returns the named port. An unknown one is off.
func (s *sockets) port(name string) boundPort {
	for _, p := range s.ports {
		if p.Name == name {
			return p
		}
	}
	return boundPort{}
}

func (s *sockets) Address(name string) netip.AddrPort { return s.port(name).address }

func (s *sockets) Listener(name, refusal string) net.Listener {
	return s.listenerUnder(s.limit, name, refusal)
}

// listenerUnder is Listener with another limit on connections.
func (s *sockets) listenerUnder(limit *connlimit.Limit, name, refusal string) net.Listener {
	switch p := s.port(name); {
	case p.tcp == nil:
		return nil
	case p.Transport == module.TLS:
		return tls.NewListener(limit.Listener(p.tcp, ""), s.tls())
	default:
		return limit.Listener(p.tcp, refusal)
	}
}

func (s *sockets) UDP(name string) (socket, rtcp *net.UDPConn) {
	p := s.port(name)
	return p.udp, p.rtcp
}

func (s *sockets) HangUp(from netip.AddrPort, names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return s.limit.HangUp(s.port(name).tcp, from) })
}

// logAddresses logs one line for each message of the ports, unless all of its ports are
// off. Scripts wait for module.Listening, so that line comes last.
func (s *sockets) logAddresses(log *slog.Logger) {
	var messages []string
	for _, p := range s.ports {
		if p.address.IsValid() && p.LogMessage != module.Listening && !slices.Contains(messages, p.LogMessage) {
			messages = append(messages, p.LogMessage)
		}
	}
	for _, message := range append(messages, module.Listening) {
		var addresses []slog.Attr
		for _, p := range s.ports {
			if p.LogMessage == message {
				addresses = append(addresses, slog.String(p.Name, addressOrOff(p.address)))
			}
		}
		log.LogAttrs(context.Background(), slog.LevelInfo, message, addresses...)
	}
}

func addressOrOff(address netip.AddrPort) string {
	if !address.IsValid() {
		return "off"
	}
	return address.String()
}

// Address returns where a port is bound, by its key under "listen" in the settings. The
// result is not valid if the port is off.
func (s *Server) Address(port string) netip.AddrPort { return s.sockets.Address(port) }

// Addresses are where a server listens, as host and port, or "off".
type Addresses struct {
	HTTP, RTSP, RTP, Admin string
}

// Addresses returns the ports that are on by default.
func (s *Server) Addresses() Addresses {
	of := func(port string) string { return addressOrOff(s.Address(port)) }
	return Addresses{HTTP: of(module.HTTP), RTSP: of("rtsp"), RTP: of("rtp"), Admin: of(AdminPort)}
}
