// Package rtsp serves the points by RTSP: on its own ports, and in tunnels on the HTTP ports.
package rtsp

import (
	"context"
	"fmt"
	"net/netip"
	"slices"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/rtsp"
)

// The names of the ports.
const (
	plainPort = "rtsp"
	tlsPort   = "rtsps"
	rtpPort   = "rtp"
)

const tooManyConnections = "RTSP/1.0 503 Too many connections\r\n\r\n"

// Service returns the module.
func Service() module.Service { return module.Service{Ports: ports, Start: start} }

func ports(c config.Listen) []module.Port {
	if c.RTSP == config.Off {
		c.RTP = config.Off
	}
	return []module.Port{
		{Name: plainPort, Number: c.RTSP, LogMessage: module.Listening},
		{Name: rtpPort, Number: c.RTP, Transport: module.RTPPair, LogMessage: module.Listening},
		{Name: tlsPort, Number: c.RTSPS, Transport: module.TLS, LogMessage: module.ServingTLS},
	}
}

func start(host module.Host) (module.Instance, error) {
	tunnels := newTunnels(host)
	closers := []func(){tunnels.close}
	closeAll := func() {
		for _, closer := range slices.Backward(closers) {
			closer()
		}
	}
	// Only the plain port offers UDP. Beside TLS it would carry the media in the clear, and
	// beside a tunnel it would go to the address of a proxy.
	plain := rtsp.ServerOptions{Listener: host.Sockets.Listener(plainPort, tooManyConnections)}
	plain.RTP, plain.RTCP = host.Sockets.UDP(rtpPort)
	for _, sockets := range []rtsp.ServerOptions{plain, {Listener: host.Sockets.Listener(tlsPort, "")}, {Listener: tunnels.listener()}} {
		if sockets.Listener == nil {
			continue
		}
		server, err := rtsp.NewServer(withHost(sockets, host))
		if err != nil {
			closeAll()
			return module.Instance{}, fmt.Errorf("starting RTSP: %w", err)
		}
		closers = append(closers, server.Close)
	}
	return module.Instance{Players: tunnels.route, Audience: audience(host), Close: closeAll}, nil
}

// withHost completes the options of a server that has only its sockets.
func withHost(opts rtsp.ServerOptions, host module.Host) rtsp.ServerOptions {
	opts.Open = module.OpenerOf(host.Points, module.Transcoded)
	opts.OpenASF = module.OpenerOf(host.Points, module.WindowsMedia)
	opts.OpenVariant = func(ctx context.Context, name string, v rtsp.Variant) (*bridge.Stream, error) {
		return openVariant(ctx, host.Points, name, v)
	}
	opts.OpenFile = host.Points.OpenFile
	opts.OpenClip = func(ctx context.Context, name string, player bridge.Peer) (rtsp.Clip, error) {
		return host.Points.OpenClip(ctx, name, player)
	}
	opts.Gate, opts.Logger, opts.AccessLog = host.Gate, host.Log, host.AccessLog
	opts.HTTPPort = host.PortNumber(module.HTTP)
	return opts
}

func audience(host module.Host) *module.Audience {
	return &module.Audience{
		Protocol: "rtsp", Label: "RTSP",
		Disconnect: func(_ string, player netip.AddrPort) bool {
			return host.Sockets.HangUp(player, plainPort, tlsPort, module.HTTP, module.HTTPS)
		},
		Links: func(settings config.Point) []module.Link {
			return links(settings, host.PortNumber(plainPort), host.PortNumber(tlsPort))
		},
	}
}

// links returns the links of a point on the ports that are on. Each rendition gets one, on
// the first of those.
func links(settings config.Point, plain, secure int) []module.Link {
	list := []module.Link{{Label: "RTSP", Scheme: "rtsp", Port: plain}, {Label: "RTSPS", Scheme: "rtsps", Port: secure}}
	list = slices.DeleteFunc(list, func(l module.Link) bool { return l.Port == 0 })
	switch {
	case settings.Transcode.When == config.WhenNever:
		for i := range list {
			list[i].Suffix = "?format=asf"
		}
	case settings.Directory == "" && len(list) > 0:
		for _, r := range settings.Renditions {
			link := list[0]
			link.Label, link.Suffix = link.Label+" "+r.Name(), "?rendition="+r.Name()
			list = append(list, link)
		}
	}
	return list
}
