// Package server wires the points, the transcoder and the protocols together.
package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/admin"
	"github.com/wmbridge/wmbridge/internal/announcer"
	"github.com/wmbridge/wmbridge/internal/auth"
	"github.com/wmbridge/wmbridge/internal/auth/passhash"
	"github.com/wmbridge/wmbridge/internal/engine"
	"github.com/wmbridge/wmbridge/internal/netlimit"
	"github.com/wmbridge/wmbridge/internal/record"
	"github.com/wmbridge/wmbridge/internal/transcode"
	"github.com/wmbridge/wmbridge/wmhttp/push"
)

const (
	maxHeadSize = 64 << 10
	headTimeout = 10 * time.Second
	// The admin port has a limit of its own, so that it answers under any load.
	maxAdminConnections = 256

	tooManyHTTP = "HTTP/1.0 503 Too many connections\r\nContent-Length: 0\r\n\r\n"
)

// Server is a running wmbridge.
type Server struct {
	sockets *sockets
	points  *points
	// closers run in reverse.
	closers []func()
	wg      sync.WaitGroup
}

// Start listens as c says, and serves until Close.
func Start(c *config.Config, log *slog.Logger) (*Server, error) {
	gate, err := newGate(c, log)
	if err != nil {
		return nil, err
	}
	secure, err := loadTLS(c)
	if err != nil {
		return nil, err
	}
	sockets, err := openSockets(c.Listen)
	if err != nil {
		return nil, err
	}
	s := &Server{sockets: sockets}
	s.onClose(s.wg.Wait)
	s.onClose(sockets.close)

	engines := engine.NewFinder(c.FFmpeg, c.StateDir, log)
	s.onClose(engines.Close)
	s.prepareEngines(c, engines, log)
	host := newPluginHost(c, log)
	s.onClose(host.Close)
	s.recoverRecordings(c, log)
	speech := newSpeechServers(c, log)
	s.onClose(speech.close)
	s.points = newPoints(c, host, services{engines: engines, speech: speech, log: log})
	s.onClose(s.points.close)

	limit := netlimit.New(c.Limits.Connections, log)
	gate = folderGate{s.points, gate}
	players, err := s.startWMSP(c, gate, log)
	if err == nil {
		err = s.startRTSP(c, gate, limit, secure, log)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	encoders := push.NewServer(push.ServerOptions{
		Points: s.points, Gate: gate, Logger: log, OnError: s.points.recordError,
		IdleTimeout: c.Push.IdleTimeout, InactivityTimeout: c.Push.InactivityTimeout,
	})
	s.onClose(encoders.Close)
	// No ServeMux: it would redirect the "POST //" that some encoders send.
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if push.IsRequest(r) {
			encoders.ServeHTTP(w, r)
		} else {
			players.ServeHTTP(w, r)
		}
	})
	s.serveHTTP(limit.Listener(sockets.http, tooManyHTTP), log, handler)
	if sockets.https != nil {
		s.serveHTTP(tls.NewListener(limit.Listener(sockets.https, ""), secure), log, handler)
	}
	if sockets.admin != nil {
		s.serveHTTP(netlimit.New(maxAdminConnections, log).Listener(sockets.admin, tooManyHTTP), log, admin.Handler(s.points))
	}
	if secure != nil {
		log.Info("serving TLS", "https", addressOf(sockets.https), "rtsps", addressOf(sockets.rtsps))
	}
	a := s.Addresses()
	log.Info("listening", "http", a.HTTP, "rtsp", a.RTSP, "rtp", a.RTP, "admin", a.Admin)
	return s, nil
}

func (s *Server) onClose(f func()) { s.closers = append(s.closers, f) }

// Close disconnects everyone, stops the engines, and waits for all of it.
func (s *Server) Close() {
	for _, closer := range slices.Backward(s.closers) {
		closer()
	}
}

// Addresses are where a server listens, as host and port, or "off".
type Addresses struct {
	HTTP, RTSP, RTP, Admin string
}

// Addresses returns the ports that the server got.
func (s *Server) Addresses() Addresses {
	a := Addresses{HTTP: addressOf(s.sockets.http), RTSP: addressOf(s.sockets.rtsp), RTP: "off", Admin: addressOf(s.sockets.admin)}
	if s.sockets.rtp != nil {
		a.RTP = s.sockets.rtp.LocalAddr().String()
	}
	return a
}

// OnAir reports whether a point has a stream.
func (s *Server) OnAir(point string) bool {
	p, err := s.points.find(point)
	if err != nil {
		return false
	}
	format, _ := p.Stream().Format()
	return format != nil
}

// AwaitTranscode waits until RTSP players can play a point that is on the air.
func (s *Server) AwaitTranscode(ctx context.Context, point string) error {
	_, err := s.points.transcoded(ctx, point)
	return err
}

// Say queues an announcement.
func (s *Server) Say(point string, text announcer.Text) error {
	_, err := s.points.Say(point, text)
	return err
}

func (s *Server) serveHTTP(l net.Listener, log *slog.Logger, handler http.Handler) {
	server := &http.Server{
		Handler: handler, MaxHeaderBytes: maxHeadSize, ReadTimeout: headTimeout, WriteTimeout: 2 * headTimeout, IdleTimeout: time.Minute,
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}
	s.wg.Go(func() {
		if err := server.Serve(l); !errors.Is(err, http.ErrServerClosed) {
			log.Error("a port has stopped serving", "address", l.Addr().String(), "error", err)
		}
	})
	s.onClose(func() { server.Close() })
}

// prepareEngines finds, and if need be compiles, the engines that the points
// will use, and reports now what would otherwise fail with the first stream.
func (s *Server) prepareEngines(c *config.Config, engines *engine.Finder, log *slog.Logger) {
	wanted := make(map[config.Transcode]bool)
	for _, p := range pointSettings(c) {
		wanted[p.Transcode] = true
	}
	ctx, cancel := context.WithCancel(context.Background())
	s.onClose(cancel)
	for settings := range wanted {
		if settings.When == config.WhenNever {
			continue
		}
		s.wg.Go(func() {
			if _, err := transcode.Prepare(ctx, engines, settings); err != nil && ctx.Err() == nil {
				log.Error("transcoding will not work", "error", err)
			}
		})
	}
}

// recoverRecordings finishes what a server that was killed has left.
func (s *Server) recoverRecordings(c *config.Config, log *slog.Logger) {
	dirs := make(map[string]bool)
	for _, p := range pointSettings(c) {
		if dir := p.Record.Dir; dir != "" && !dirs[dir] {
			dirs[dir] = true
			s.wg.Go(func() { record.Recover(dir, log) })
		}
	}
}

func newGate(c *config.Config, log *slog.Logger) (bridge.Gate, error) {
	list := make([]auth.User, len(c.Users))
	for i, u := range c.Users {
		list[i] = auth.User{Name: u.Name, Password: string(u.Password), Points: u.Points}
		if u.PasswordHash != "" {
			hash, err := passhash.Parse(u.Name, string(u.PasswordHash))
			if err != nil {
				return nil, fmt.Errorf("the password_hash of user %q %w", u.Name, err)
			}
			list[i].Hash = &hash
		}
		for _, right := range u.Can {
			list[i].Can = append(list[i].Can, bridge.Action(right))
		}
	}
	networks := make(map[bridge.Action][]netip.Prefix)
	for action, allowed := range map[bridge.Action][]string{bridge.Push: c.Allow.Push, bridge.Play: c.Allow.Play} {
		for _, text := range allowed {
			network, err := auth.ParseNetwork(text)
			if err != nil {
				return nil, fmt.Errorf("allow.%s: %q %w", action, text, err)
			}
			networks[action] = append(networks[action], network)
		}
	}
	return auth.AllowList{Networks: networks, Next: auth.New(list, log)}, nil
}
