package server

import (
	"cmp"
	"fmt"
	"io"
	"log/slog"
	"net/http"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/accesslog"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

// startWMSP returns the handler for Windows Media players.
func (s *Server) startWMSP(c *config.Config, gate bridge.Gate, log *slog.Logger) (http.Handler, error) {
	access, err := s.openAccessLog(c, log)
	if err != nil {
		return nil, err
	}
	players := wmsp.NewServer(wmsp.ServerOptions{
		Open: s.points.original, OpenFile: s.points.file, Gate: gate, Logger: log, AccessLog: access,
		SessionTimeout: c.Play.SessionTimeout, MaxSpeed: c.Play.MaxSpeed,
		FastStart: cmp.Or(c.Play.FastStart, -1), FastStartBitrate: int(c.Play.FastStartBitrate),
	})
	s.onClose(players.Close)
	return players, nil
}

// openAccessLog returns nil if there is to be none. The log closes after the servers
// that start later, so it gets their last lines.
func (s *Server) openAccessLog(c *config.Config, log *slog.Logger) (io.Writer, error) {
	if c.AccessLog == "" {
		return nil, nil
	}
	file, err := accesslog.Open(c.AccessLog, log)
	if err != nil {
		return nil, fmt.Errorf("opening access_log: %w", err)
	}
	s.onClose(file.Close)
	return file, nil
}
