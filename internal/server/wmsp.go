package server

import (
	"cmp"
	"fmt"
	"io"
	"net/http"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/store/accesslog"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

// startWMSP returns the handler for Windows Media players.
func (s *Server) startWMSP(c *config.Config, gate bridge.Gate, access io.Writer) http.Handler {
	players := wmsp.NewServer(wmsp.ServerOptions{
		Open: s.points.original, OpenFile: s.points.file, Gate: gate, Logger: s.log, AccessLog: access,
		SessionTimeout: c.Play.SessionTimeout, MaxSpeed: c.Play.MaxSpeed,
		FastStart: cmp.Or(c.Play.FastStart, -1), FastStartBitrate: int(c.Play.FastStartBitrate),
	})
	s.onClose(players.Close)
	return players
}

// openAccessLog returns nil if there is to be none. The log closes after the servers
// that start later, so it gets their last lines.
func (s *Server) openAccessLog(c *config.Config) (io.Writer, error) {
	if c.AccessLog == "" {
		return nil, nil
	}
	file, err := accesslog.Open(c.AccessLog, s.log)
	if err != nil {
		return nil, fmt.Errorf("opening access_log: %w", err)
	}
	s.onClose(file.Close)
	return file, nil
}
