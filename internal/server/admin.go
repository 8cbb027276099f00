package server

import (
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/internal/service/admin/dashboard"
	"github.com/wmbridge/wmbridge/internal/service/hls"
	"github.com/wmbridge/wmbridge/internal/service/msrp"
	"github.com/wmbridge/wmbridge/wmhttp/push"
)

// console is the admin.Server.
type console struct {
	*points
	server *Server
}

func (s *Server) startAdmin(c *config.Config) {
	if s.sockets.admin == nil {
		return
	}
	l := s.connections.admins.Listener(s.sockets.admin, tooManyHTTP)
	if c.Admin.TLS {
		l = tls.NewListener(l, s.tlsConfig())
	}
	routes := admin.Handler(admin.Options{Server: console{s.points, s}, Gate: s.gate, Settings: s.settings, Dashboard: dashboard.Handler()})
	s.serveHTTP(l, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !push.IsRequest(r) {
			routes.ServeHTTP(w, r)
			return
		}
		advice := inbound.WrongPort("admin", portOf(s.sockets.http))
		s.log.Warn("push refused", "source", inbound.Peer(pushProtocol, r.RemoteAddr, r.UserAgent()), "error", advice)
		w.Header().Set("Connection", "close") // or net/http would wait for the rest of the stream
		http.Error(w, advice, http.StatusMisdirectedRequest)
	}))
}

func (c console) Reload() (admin.Reload, error) { return c.server.Reload() }

// Info describes the server.
func (c console) Info() admin.Info {
	s, settings := c.server, c.server.settings()
	budget := s.connections.budget.Load()
	info := admin.Info{
		Version: s.opts.Version, Started: s.started, Now: time.Now(), Host: settings.Listen.Host,
		Ports: admin.Ports{
			HTTP: portOf(s.sockets.http), RTSP: portOf(s.sockets.rtsp), HTTPS: portOf(s.sockets.https), RTSPS: portOf(s.sockets.rtsps),
			MSRP: portOf(s.sockets.msrp), MSRPS: portOf(s.sockets.msrps), SIP: s.sipPort,
		},
		AutoPoints: settings.AutoPoints, PushLogin: s.gate.RequiresLogin(bridge.Push), PlayLogin: s.gate.RequiresLogin(bridge.Play),
		Connections: s.connections.players.Open(), MaxConnections: budget.players, MaxOpenFiles: budget.openFiles, Reload: s.lastReload.Load(),
	}
	if s.opts.DroppedLogLines != nil {
		info.DroppedLogLines = s.opts.DroppedLogLines()
	}
	return info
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
		return slices.ContainsFunc(ports, func(l net.Listener) bool { return s.connections.players.HangUp(l, player) })
	}
	switch protocol {
	case hls.Protocol: // it would only open another connection for its next request
		return false
	case msrp.Protocol: // a relay's connection may carry other points' sessions, which stay
		return s.msrp.Disconnect(point, player)
	case "rtsp": // directly or in a tunnel
		return on(s.sockets.rtsp, s.sockets.rtsps, s.sockets.http, s.sockets.https)
	}
	return on(s.sockets.http, s.sockets.https)
}
