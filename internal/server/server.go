// Package server holds the table of points, applies reloads, and runs the modules that
// modules.go lists.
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
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
	"github.com/wmbridge/wmbridge/internal/pipeline/transcode"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

// Options is what a server needs beside its settings. Only Logger is required.
type Options struct {
	Logger *slog.Logger
	// Level is the level of Logger, which a reload sets.
	Level *slog.LevelVar
	// DroppedLogLines counts the lines of Logger that could not be written.
	DroppedLogLines func() uint64
	Version         string
	// Load reads the settings again for a reload. File is watched for changes.
	Load func(running *config.Config) (*config.Config, error)
	File string
	// Listen opens the TCP ports. The default is net.Listen.
	Listen func(network, address string) (net.Listener, error)
}

// Server is a running wmbridge.
type Server struct {
	opts        Options
	log         *slog.Logger
	modules     modules
	started     time.Time
	sockets     *sockets
	connections *connections
	points      *table
	audiences   []module.Audience

	gate        *auth.Gate
	certificate atomic.Pointer[tls.Certificate]
	lastReload  atomic.Pointer[admin.Reload]
	// reloading is held during the start and during each reload. It guards plugins.
	reloading sync.Mutex
	plugins   *pluginCache

	ctx    context.Context
	cancel context.CancelFunc
	// closers run in reverse.
	closers []func()
	wg      sync.WaitGroup
}

// Start listens as c says, and serves until Close.
func Start(c *config.Config, opts Options) (*Server, error) {
	return startWith(allModules(opts.Logger), c, opts)
}

func startWith(m modules, c *config.Config, opts Options) (*Server, error) {
	s := &Server{opts: opts, log: opts.Logger, modules: m, started: time.Now(), connections: newConnections(opts.Logger)}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.onClose(s.wg.Wait)
	s.reloading.Lock()
	err := s.start(c)
	s.reloading.Unlock()
	if err != nil {
		s.Close()
		return nil, err
	}
	s.sockets.logAddresses(s.log)
	return s, nil
}

func (s *Server) start(c *config.Config) error {
	for settings := range transcodes(c) {
		if err := ffmpeg.CheckEmbedded(); err != nil && settings.Engine == config.EngineEmbedded {
			return err
		}
	}
	watcher := filewatch.New(s.opts.File)
	rules, err := rulesOf(c)
	if err != nil {
		return err
	}
	certificate, err := loadCertificate(c, s.ports(c))
	if err != nil {
		return err
	}
	s.gate = auth.New(nil, s.log)
	s.gate.SetRules(rules)
	s.certificate.Store(certificate)
	if err := s.openSockets(c); err != nil {
		return err
	}
	s.startPoints(c)
	if err := s.startServices(c); err != nil {
		return err
	}
	s.startAdmin()
	if s.opts.File != "" {
		s.wg.Go(func() { watcher.Run(s.ctx, s.reloadOnChange) })
	}
	return nil
}

func (s *Server) startPoints(c *config.Config) {
	engines := ffmpeg.NewFinder(c.FFmpeg, c.StateDir, s.log)
	s.onClose(engines.Close)
	s.prepareEngines(c, engines)
	s.plugins = newPluginCache(c.StateDir, s.log)
	s.onClose(s.plugins.close)
	s.configureAttachments(c, nil)
	for _, a := range s.modules.attachments {
		s.onClose(a.Close)
	}
	speech := &speechServers{log: s.log}
	speech.prepare(c)
	s.onClose(speech.close)
	resolved, _ := resolve(c, s.plugins) // A plugin that does not load is logged, and its on_error applies.
	s.points = newTable(resolved, shared{modules: s.modules, engines: engines, speech: speech, log: s.log})
	s.onClose(s.points.close)
	s.fitConnections()
	s.wg.Go(s.tick)
}

// prepareEngines finds, and if need be compiles, the engines that the points will use.
// It logs now what would otherwise fail only with the first stream.
func (s *Server) prepareEngines(c *config.Config, engines *ffmpeg.Finder) {
	for settings := range transcodes(c) {
		s.wg.Go(func() {
			if _, err := transcode.Prepare(s.ctx, engines, settings); err != nil && s.ctx.Err() == nil {
				s.log.Error("transcoding will not work", "error", err)
			}
		})
	}
}

func (s *Server) configureAttachments(next, running *config.Config) {
	for _, a := range s.modules.attachments {
		if a.Configure != nil {
			a.Configure(next, running)
		}
	}
}

// tick samples the points' rates until the server closes. It also refits the connection
// limits, since encoders create and remove points.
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

// settings returns the settings in force.
func (s *Server) settings() *config.Config { return s.points.resolved().config }

// Points returns the table of points.
func (s *Server) Points() module.Points { return s.points }

// onClose adds a step to Close, unless it is nil.
func (s *Server) onClose(f func()) {
	if f != nil {
		s.closers = append(s.closers, f)
	}
}

// Close disconnects everyone, stops the engines, and waits for all of it.
func (s *Server) Close() {
	s.cancel()
	s.reloading.Lock() // It waits for a reload that is running. A later one sees the context.
	closers := s.closers
	s.reloading.Unlock()
	for _, closer := range slices.Backward(closers) {
		closer()
	}
}
