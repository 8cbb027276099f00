package wmbridge

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"net/netip"
	"os"
	"sync"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/logqueue"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
	"github.com/wmbridge/wmbridge/internal/server"
)

// RunHelper must be the first call in main of a program that is to use the embedded
// transcoding engine. That engine runs as a child process of the same executable. In such
// a child, RunHelper does the engine's work and exits. In any other process it returns at
// once.
//
// Without this call, the server can transcode only with an installed ffmpeg.
func RunHelper() { ffmpeg.Main() }

// Run serves until ctx ends, and then stops the server and returns nil. It returns an
// error if the server can't start. It logs to standard error, as cfg.Log says.
func Run(ctx context.Context, cfg *config.Config) error {
	s, err := Start(cfg, Options{})
	if err != nil {
		return err
	}
	defer s.Close()
	<-ctx.Done()
	return nil
}

// Options is what a server takes beside its settings. The zero value is ready to use.
type Options struct {
	// LogOutput gets the log, in the format and at the level of the settings. The default
	// is standard error. Lines that it is too slow for are dropped and counted.
	LogOutput io.Writer
	// Logger, if not nil, gets the log instead of LogOutput. Its handler must not block.
	Logger *slog.Logger

	// Load reads the settings again for a reload, and is given those in force. It should
	// pass them on as config.Options.Running. If it is nil, reloads are refused.
	Load func(running *config.Config) (*config.Config, error)
	// WatchFile names a file whose changes cause a reload, while reload_on_change is set.
	WatchFile string

	// Version is what the API and the metrics report as the server's version.
	Version string
}

// Server is a running server. Its methods are safe for concurrent use.
type Server struct {
	server *server.Server
	close  func()
}

// Start binds the ports and starts a server, which must be closed. Cfg comes from
// [config.Load] or [config.Default], and must not be changed afterwards.
func Start(cfg *config.Config, opts Options) (*Server, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	inner := server.Options{Logger: opts.Logger, Load: opts.Load, File: opts.WatchFile, Version: opts.Version}
	closeLog := func() {}
	if inner.Logger == nil {
		// The wmbridge command shares its queue with the libraries that log.
		queue, isQueue := opts.LogOutput.(*logqueue.Queue)
		if !isQueue {
			queue = logqueue.New(cmp.Or[io.Writer](opts.LogOutput, os.Stderr))
			closeLog = queue.Close
		}
		inner.Logger, inner.Level = server.NewLogger(queue, cfg.Log)
		inner.DroppedLogLines = queue.Dropped
	}
	for _, warning := range cfg.Warnings {
		inner.Logger.Warn(warning)
	}
	s, err := server.Start(cfg, inner)
	if err != nil {
		closeLog()
		return nil, err
	}
	return &Server{server: s, close: sync.OnceFunc(func() {
		inner.Logger.Info("shutting down")
		s.Close()
		closeLog()
	})}, nil
}

// Addr returns where a port is bound, by its key under "listen" in the settings, such as
// "http" or "rtsp". With port 0 in the settings, it has the port that the system chose.
// The result is not valid if the port is off.
func (s *Server) Addr(port string) netip.AddrPort { return s.server.Address(port) }

// Reload applies the settings that Options.Load returns, without disconnecting anyone whom
// they don't concern. If it returns an error, nothing has changed.
func (s *Server) Reload() error {
	_, err := s.server.Reload()
	return err
}

// Close disconnects all peers, finishes the recordings, stops the engines, and waits for
// all of that. It may be called more than once.
func (s *Server) Close() { s.close() }
