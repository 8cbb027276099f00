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
	s.serveHTTP(l, admin.Handler(admin.Options{Server: console{s.points, s}, Gate: &s.gate, Settings: s.settings, Dashboard: dashboard.Handler()}))
}

func (c console) Reload() (admin.Reload, error) { return c.server.Reload() }

// Info describes the server.
func (c console) Info() admin.Info {
	s, settings := c.server, c.server.settings()
	logins := s.gate.Load().logins
	return admin.Info{
		Version: s.opts.Version, Started: s.started, Now: time.Now(), Host: settings.Listen.Host,
		Ports: admin.Ports{
			HTTP: portOf(s.sockets.http), RTSP: portOf(s.sockets.rtsp), HTTPS: portOf(s.sockets.https), RTSPS: portOf(s.sockets.rtsps),
			MSRP: portOf(s.sockets.msrp), MSRPS: portOf(s.sockets.msrps), SIP: s.sipPort,
		},
		AutoPoints: settings.AutoPoints, PushLogin: logins.Guards(bridge.Push), PlayLogin: logins.Guards(bridge.Play),
		Connections: s.limit.Open(), MaxConnections: settings.Limits.Connections, Reload: s.lastReload.Load(),
	}
}

// DisconnectPlayer closes the connection of one of a point's players.
func (c console) DisconnectPlayer(name string, address netip.AddrPort) error {
	p, err := c.Point(name)
	if err != nil {
		return err
	}
	s := c.server
	for _, player := range p.Players {
		// An HLS player would only open another connection for its next request.
		if player.Address != address.String() || player.Protocol == "hls" {
			continue
		}
		// One address and port can be connected to several of ours.
		ports := []net.Listener{s.sockets.http, s.sockets.https}
		if player.Protocol == "rtsp" {
			ports = slices.Insert(ports, 0, s.sockets.rtsp, s.sockets.rtsps)
		}
		hangUp := func(l net.Listener) bool { return s.limit.HangUp(l, address) }
		// A relay's connection may carry other points' sessions, which stay.
		if isMSRP := player.Protocol == service.Protocol; isMSRP && s.msrp.Disconnect(name, address) || !isMSRP && slices.ContainsFunc(ports, hangUp) {
			c.log.Info("player disconnected by an operator", "point", p.Name, "address", player.Address)
			return nil
		}
	}
	return fmt.Errorf("%w at %s", admin.ErrNoPlayer, address)
}
