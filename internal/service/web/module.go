// Package web answers browsers and HLS players on the HTTP ports. It decides what a URL
// names, and has package hls serve streams and package watch serve pages.
package web

import (
	"context"
	"fmt"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/service/hls"
)

// Service returns the module.
func Service() module.Service { return module.Service{Start: start} }

// site is the running service.
type site struct {
	module.Host
	hls *hls.Server
}

func start(host module.Host) (module.Instance, error) {
	s := &site{Host: host}
	s.hls = hls.NewServer(s.findForHLS, host.Log)
	// It has no Disconnect: a player would just open another connection for its next request.
	audience := &module.Audience{Protocol: hls.Protocol, Label: "HLS", Players: s.viewers, Links: s.links}
	return module.Instance{Players: s.route, Audience: audience, Close: s.hls.Close}, nil
}

func (s *site) findForHLS(name string) (hls.Point, error) {
	if _, isFile := s.Points.FolderOf(name); isFile {
		return hls.Point{}, fmt.Errorf("%w: it is a file, so play it by RTSP or mmsh", hls.ErrUnfit)
	}
	p, err := s.Points.Find(name)
	if err != nil {
		return hls.Point{}, err
	}
	settings := p.Settings()
	if settings.Directory != "" {
		return hls.Point{}, module.ErrIsFolder
	}
	open := func(ctx context.Context, v module.Variant) (*bridge.Stream, error) {
		return s.Points.Open(ctx, name, v)
	}
	return hls.Point{Name: p.Name(), Settings: settings, Cues: p.Cues(), Open: open, Renditions: p.Renditions}, nil
}

func (s *site) viewers(point string) (players []module.Player) {
	for _, v := range s.hls.Viewers(point) {
		players = append(players, module.Player{Peer: v.Peer, Since: v.Since})
	}
	return players
}

func (s *site) links(settings config.Point) []module.Link {
	if settings.Directory != "" || settings.Transcode.When == config.WhenNever {
		return nil
	}
	return []module.Link{{
		Label: "HLS", Scheme: "http", Port: s.PortNumber(module.HTTP), TLSPort: s.PortNumber(module.HTTPS), Suffix: "/" + hls.Index,
	}}
}
