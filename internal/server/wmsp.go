package server

import (
	"log/slog"
	"net/http"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

// startWMSP returns the handler for Windows Media players.
func (s *Server) startWMSP(_ *config.Config, gate bridge.Gate, log *slog.Logger) (http.Handler, error) {
	players := wmsp.NewServer(wmsp.ServerOptions{Open: s.points.original, Gate: gate, Logger: log})
	s.onClose(players.Close)
	return players, nil
}
