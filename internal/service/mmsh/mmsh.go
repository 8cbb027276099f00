// Package mmsh serves the points and their files to Windows Media players by MS-WMSP.
package mmsh

import (
	"cmp"
	"net/netip"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

const protocol = "mmsh"

// Service returns the module.
func Service() module.Service { return module.Service{Start: start} }

func start(host module.Host) (module.Instance, error) {
	settings := host.Settings().Play
	server := wmsp.NewServer(wmsp.ServerOptions{
		Open: module.OpenerOf(host.Points, module.WindowsMedia), OpenFile: host.Points.OpenFile,
		Gate: host.Gate, Logger: host.Log, AccessLog: host.AccessLog,
		SessionTimeout: settings.SessionTimeout, MaxSpeed: settings.MaxSpeed,
		// Zero means off in the settings, and the default in the options.
		FastStart: cmp.Or(settings.FastStart, -1), FastStartBitrate: int(settings.FastStartBitrate),
	})
	audience := &module.Audience{
		Protocol: protocol, Label: protocol,
		Disconnect: func(_ string, player netip.AddrPort) bool {
			return host.Sockets.HangUp(player, module.HTTP, module.HTTPS)
		},
		Links: func(config.Point) []module.Link {
			return []module.Link{{Label: protocol, Scheme: protocol, Port: host.PortNumber(module.HTTP)}}
		},
	}
	return module.Instance{Default: server, Audience: audience, Close: server.Close}, nil
}
