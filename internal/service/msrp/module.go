package msrp

import (
	"errors"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
)

// The names of the ports.
const (
	plainPort = "msrp"
	tlsPort   = "msrps"
	sipPort   = "sip"
)

var (
	errOff          = errors.New("MSRP is off: set listen.msrp, for example to 2855")
	errFolderNoText = errors.New("it has a directory, and so no live text")
)

// Service returns the module. With its ports off it runs all the same, and has no sessions.
func Service() module.Service { return module.Service{Ports: ports, Start: start} }

func ports(c config.Listen) []module.Port {
	const message = "serving MSRP"
	return []module.Port{
		{Name: plainPort, Number: c.MSRP, LogMessage: message},
		{Name: tlsPort, Number: c.MSRPS, Transport: module.TLS, LogMessage: message},
		{Name: sipPort, Number: c.SIP, Transport: module.TCPAndUDP, LogMessage: message},
	}
}

func start(host module.Host) (module.Instance, error) {
	opts := Options{
		Point: func(name string) (Point, error) { return findText(host.Points, name) },
		TCP:   host.Sockets.Listener(plainPort, ""), TLS: host.Sockets.Listener(tlsPort, ""),
		Gate: host.Rules, Certificate: host.Certificate, Logger: host.Log,
	}
	server := NewServer(opts)
	if udp, _ := host.Sockets.UDP(sipPort); udp != nil {
		server.ServeSIP(host.Sockets.Listener(sipPort, ""), udp)
	}
	audience := &module.Audience{Protocol: Protocol, Label: "MSRP", Players: server.Players, Disconnect: server.Disconnect, Join: server.Answer}
	if opts.TCP == nil && opts.TLS == nil {
		audience.Join = func(string, string, module.Operator) (string, error) { return "", errOff }
	}
	return module.Instance{Audience: audience, Close: server.Close}, nil
}

// findText returns the part of a point that a session uses.
func findText(points module.Points, name string) (Point, error) {
	p, err := points.Find(name)
	if err != nil {
		return Point{}, err
	}
	if p.Settings().Directory != "" {
		return Point{}, errFolderNoText
	}
	caption := func(text string) error { return p.Caption(text, 0) }
	return Point{Name: p.Name(), Cues: p.Cues(), Removed: p.Removed(), Caption: caption, Announce: p.Announce}, nil
}
