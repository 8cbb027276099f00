package server

import (
	"crypto/tls"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/admin"
	"github.com/wmbridge/wmbridge/internal/dashboard"
	"github.com/wmbridge/wmbridge/internal/hls"
	"github.com/wmbridge/wmbridge/internal/msrp/service"
	"github.com/wmbridge/wmbridge/internal/netlimit"
)

// The admin port has a limit of its own, so that it answers under any load.
const maxAdminConnections = 256

// console is the admin.Server.
type console struct {
	*points
	server *Server
}

func (s *Server) startAdmin(c *config.Config) {
	if s.sockets.admin == nil {
		return
	}
	l := netlimit.New(maxAdminConnections, "the admin port is full", s.log).Listener(s.sockets.admin, tooManyHTTP)
	if c.Admin.TLS {
		l = tls.NewListener(l, s.tlsConfig())
	}
	s.serveHTTP(l, admin.Handler(admin.Options{Server: console{s.points, s}, Gate: s.gate, Settings: s.settings, Dashboard: dashboard.Handler()}))
}

func (c console) Reload() (admin.Reload, error) { return c.server.Reload() }

// Info describes the server.
func (c console) Info() admin.Info {
	s, settings := c.server, c.server.settings()
	return admin.Info{
		Version: s.opts.Version, Started: s.started, Now: time.Now(), Host: settings.Listen.Host,
		Ports: admin.Ports{
			HTTP: portOf(s.sockets.http), RTSP: portOf(s.sockets.rtsp), HTTPS: portOf(s.sockets.https), RTSPS: portOf(s.sockets.rtsps),
			MSRP: portOf(s.sockets.msrp), MSRPS: portOf(s.sockets.msrps), SIP: s.sipPort,
		},
		AutoPoints: settings.AutoPoints, PushLogin: s.gate.Guards(bridge.Push), PlayLogin: s.gate.Guards(bridge.Play),
		Connections: s.limit.Open(), MaxConnections: settings.Limits.Connections, Reload: s.lastReload.Load(),
	}
}

// DisconnectPlayer closes the connection of one of a point's players.
func (c console) DisconnectPlayer(name string, address netip.AddrPort) error {
	p, err := c.Point(name)
	if err != nil {
		return err
	}
	for _, player := range p.Players {
		if player.Address == address.String() && c.server.hangUp(name, player.Protocol, address) {
			c.log.Info("player disconnected by an operator", "point", p.Name, "address", player.Address)
			return nil
		}
	}
	return fmt.Errorf("%w at %s", admin.ErrNoPlayer, address)
}

// hangUp ends a player's session, and reports whether it could.
func (s *Server) hangUp(point, protocol string, player netip.AddrPort) bool {
	// One address and port can be connected to several of ours.
	on := func(ports ...net.Listener) bool {
		return slices.ContainsFunc(ports, func(l net.Listener) bool { return s.limit.HangUp(l, player) })
	}
	switch protocol {
	case hls.Protocol: // it would only open another connection for its next request
		return false
	case service.Protocol: // a relay's connection may carry other points' sessions, which stay
		return s.msrp.Disconnect(point, player)
	case "rtsp": // directly or in a tunnel
		return on(s.sockets.rtsp, s.sockets.rtsps, s.sockets.http, s.sockets.https)
	}
	return on(s.sockets.http, s.sockets.https)
}
