// Package server wires the points, the transcoder and the protocols together.
package server

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
	"github.com/wmbridge/wmbridge/internal/lib/filewatch"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
	"github.com/wmbridge/wmbridge/internal/pipeline/transcode"
	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/internal/service/hls"
	"github.com/wmbridge/wmbridge/internal/service/msrp"
	"github.com/wmbridge/wmbridge/internal/store/record"
	"github.com/wmbridge/wmbridge/internal/text/announce"
	"github.com/wmbridge/wmbridge/rtsp/tunnel"
)

// Options is what a server needs beside its settings. Only Logger is required.
type Options struct {
	Logger *slog.Logger
	// Level is that of Logger, for a reload to set.
	Level *slog.LevelVar
	// DroppedLogLines counts the lines of Logger that could not be written.
	DroppedLogLines func() uint64
	Version         string
	// Load reads the settings again, and File is where they are.
	Load func(running *config.Config) (*config.Config, error)
	File string
	// Listen opens the TCP ports. The default is net.Listen.
	Listen func(network, address string) (net.Listener, error)
}

// Server is a running wmbridge.
type Server struct {
	opts        Options
	log         *slog.Logger
	started     time.Time
	sockets     *sockets
	connections *connections
	points      *points
	hls         *hls.Server
	msrp        *msrp.Service
	sipPort     int              // zero if it is off
	tunnels     *tunnel.Listener // nil if they are off

	gate        *auth.Gate
	certificate atomic.Pointer[tls.Certificate]
	lastReload  atomic.Pointer[admin.Reload]
	// reloading guards the shelf and the folders that have been recovered.
	reloading sync.Mutex
	shelf     *shelf
	recovered map[string]bool

	ctx    context.Context
	cancel context.CancelFunc
	// closers run in reverse.
	closers []func()
	wg      sync.WaitGroup
}

// Start listens as c says, and serves until Close.
func Start(c *config.Config, opts Options) (*Server, error) {
	s := &Server{opts: opts, log: opts.Logger, started: time.Now(), recovered: make(map[string]bool)}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.onClose(s.wg.Wait)
	s.reloading.Lock()
	err := s.start(c)
	s.reloading.Unlock()
	if err != nil {
		s.Close()
		return nil, err
	}
	if s.sockets.https != nil || s.sockets.rtsps != nil {
		s.log.Info("serving TLS", "https", addressOf(s.sockets.https), "rtsps", addressOf(s.sockets.rtsps))
	}
	a := s.Addresses()
	s.log.Info("listening", "http", a.HTTP, "rtsp", a.RTSP, "rtp", a.RTP, "admin", a.Admin)
	return s, nil
}

func (s *Server) start(c *config.Config) error {
	watcher := filewatch.New(s.opts.File)
	rules, err := rulesOf(c)
	if err != nil {
		return err
	}
	certificate, err := loadCertificate(c)
	if err != nil {
		return err
	}
	s.gate = auth.New(nil, s.log)
	s.gate.SetRules(rules)
	s.certificate.Store(certificate)
	if s.sockets, err = openSockets(c.Listen, s.opts.Listen); err != nil {
		return err
	}
	s.onClose(s.sockets.close)
	s.startPoints(c)

	gate := folderGate{s.points, s.gate}
	access, err := s.openAccessLog(c)
	if err != nil {
		return err
	}
	if err := s.startRTSP(c, gate, access); err != nil {
		return err
	}
	s.startHTTP(c, gate, s.withTunnels(s.startWeb(gate, s.startWMSP(c, gate, access))))
	if err := s.startMSRP(c); err != nil {
		return err
	}
	s.startAdmin(c)
	if s.opts.File != "" {
		s.wg.Go(func() {
			watcher.Run(s.ctx, func() {
				if s.settings().ReloadOnChange {
					_, _ = s.Reload() // it logs what is wrong
				}
			})
		})
	}
	return nil
}

func (s *Server) startPoints(c *config.Config) {
	engines := ffmpeg.NewFinder(c.FFmpeg, c.StateDir, s.log)
	s.onClose(engines.Close)
	s.prepareEngines(c, engines)
	s.shelf = newShelf(c.StateDir, s.log)
	s.onClose(s.shelf.close)
	s.recoverRecordings(c)
	speech := &speechServers{log: s.log}
	speech.prepare(c)
	s.onClose(speech.close)
	menu, _ := newMenu(c, s.shelf) // a plugin that does not work is logged, and its on_error holds
	s.points = newPoints(menu, services{engines: engines, speech: speech, grace: &retentionGrace{}, log: s.log})
	s.onClose(s.points.close)
	s.connections = newConnections(s.log)
	s.fitConnections()
	s.wg.Go(s.tick)
}

// tick measures the points, and keeps descriptors for those that encoders have created,
// until the server closes.
func (s *Server) tick() {
	ticker := time.NewTicker(samplePeriod)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			s.points.measure()
			s.fitConnections()
		case <-s.ctx.Done():
			return
		}
	}
}

// settings returns those that are in force.
func (s *Server) settings() *config.Config { return s.points.currentMenu().config }

func (s *Server) onClose(f func()) { s.closers = append(s.closers, f) }

// Close disconnects everyone, stops the engines, and waits for all of it.
func (s *Server) Close() {
	s.cancel()
	s.reloading.Lock()
	closers := s.closers // no reload runs now, or will
	s.reloading.Unlock()
	for _, closer := range slices.Backward(closers) {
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
func (s *Server) Say(point string, text announce.Text) error {
	_, err := s.points.Say(point, text)
	return err
}

// prepareEngines finds, and if need be compiles, the engines that the points
// will use, and reports now what would otherwise fail with the first stream.
func (s *Server) prepareEngines(c *config.Config, engines *ffmpeg.Finder) {
	for settings := range transcodes(c) {
		s.wg.Go(func() {
			if _, err := transcode.Prepare(s.ctx, engines, settings); err != nil && s.ctx.Err() == nil {
				s.log.Error("transcoding will not work", "error", err)
			}
		})
	}
}

// recoverRecordings finishes what a server that was killed has left.
func (s *Server) recoverRecordings(c *config.Config) {
	for _, p := range pointSettings(c) {
		if dir := p.Record.Dir; dir != "" && !s.recovered[dir] {
			s.recovered[dir] = true
			s.wg.Go(func() { record.Recover(dir, s.log) })
		}
	}
}
