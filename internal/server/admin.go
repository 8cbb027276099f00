package server

import (
	"context"
	"fmt"
	"net/http"
	"net/netip"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/internal/service/admin/dashboard"
	"github.com/wmbridge/wmbridge/internal/text/announce"
	"github.com/wmbridge/wmbridge/wmhttp/push"
)

func (s *Server) startAdmin() {
	l := s.sockets.listenerUnder(s.connections.admins, AdminPort, tooManyHTTP)
	if l == nil {
		return
	}
	routes := admin.Handler(admin.Options{
		Server: adminBackend{s}, Audiences: s.audiences, Gate: s.gate, Settings: s.settings, Dashboard: dashboard.Handler(),
	})
	s.serveHTTP(l, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if push.IsRequest(r) {
			s.refuseMisdirectedPush(w, r)
		} else {
			routes.ServeHTTP(w, r)
		}
	}))
}

// refuseMisdirectedPush tells an encoder that was given the dashboard's port where to go.
func (s *Server) refuseMisdirectedPush(w http.ResponseWriter, r *http.Request) {
	advice := inbound.WrongPort(AdminPort, int(s.Address(module.HTTP).Port()))
	s.log.Warn("push refused", "source", inbound.Peer("push", r.RemoteAddr, r.UserAgent()), "error", advice)
	w.Header().Set("Connection", "close") // Otherwise net/http would wait for the rest of the stream.
	http.Error(w, advice, http.StatusMisdirectedRequest)
}

// adminBackend implements admin.Server. Its reports are in report.go.
type adminBackend struct{ *Server }

func (b adminBackend) Snapshot(ctx context.Context, name string) ([]byte, error) {
	p, err := b.points.find(name)
	if err != nil {
		return nil, err
	}
	return p.snapshot(ctx, b.points.renderer)
}

// DisconnectSource ends the session of a point's source (MS-WMHTTP 3.2.4.1).
func (b adminBackend) DisconnectSource(name string) error {
	p, err := b.points.find(name)
	if err == nil && !p.Disconnect() {
		return bridge.ErrOffAir
	}
	return err
}

func (b adminBackend) DisconnectPlayer(name string, address netip.AddrPort) error {
	p, err := b.points.find(name)
	if err != nil {
		return err
	}
	for _, player := range b.playersOf(p) {
		disconnect := b.audience(player.Peer.Protocol).Disconnect
		if player.Peer.Address == address && disconnect != nil && disconnect(name, address) {
			b.log.Info("player disconnected by an operator", "point", p.Name(), "address", address.String())
			return nil
		}
	}
	return fmt.Errorf("%w at %s", admin.ErrNoPlayer, address)
}

func (b adminBackend) Cues(name string) (*module.CueFeed, error) {
	p, err := b.points.find(name)
	if err != nil {
		return nil, err
	}
	return p.Cues(), nil
}

func (b adminBackend) Events(name string) (*module.EventFeed, error) {
	p, err := b.points.find(name)
	if err != nil {
		return nil, err
	}
	return &p.events, nil
}

func (b adminBackend) Caption(name, text string, duration time.Duration) error {
	p, err := b.points.find(name)
	if err != nil {
		return err
	}
	return p.Caption(text, duration)
}

func (b adminBackend) Say(name string, text announce.Text) (announce.Announcement, error) {
	p, err := b.points.find(name)
	if err != nil {
		return announce.Announcement{}, err
	}
	return p.say(text)
}

func (b adminBackend) Announcements(name string) ([]announce.Announcement, error) {
	announcer, err := b.announcerOf(name)
	if err != nil {
		return nil, err
	}
	return announcer.List(), nil
}

func (b adminBackend) Cancel(name string, id int) ([]announce.Announcement, error) {
	announcer, err := b.announcerOf(name)
	if err != nil {
		return nil, err
	}
	return announcer.Cancel(id)
}

func (b adminBackend) announcerOf(name string) (*announce.Announcer, error) {
	p, err := b.points.find(name)
	if err != nil {
		return nil, err
	}
	if announcer := p.current().announcer; announcer != nil {
		return announcer, nil
	}
	return nil, errNoAnnouncer
}
