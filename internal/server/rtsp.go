package server

import (
	"crypto/tls"
	"fmt"
	"log/slog"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/netlimit"
	"github.com/wmbridge/wmbridge/rtsp"
)

const tooManyRTSP = "RTSP/1.0 503 Too many connections\r\n\r\n"

// startRTSP serves the RTSP ports that are not off. It runs after startWMSP.
func (s *Server) startRTSP(_ *config.Config, gate bridge.Gate, limit *netlimit.Limit, secure *tls.Config, log *slog.Logger) error {
	var ports []rtsp.ServerOptions
	if s.sockets.rtsp != nil {
		ports = append(ports, rtsp.ServerOptions{Listener: limit.Listener(s.sockets.rtsp, tooManyRTSP), RTP: s.sockets.rtp, RTCP: s.sockets.rtcp})
	}
	if s.sockets.rtsps != nil {
		// No UDP, which would carry the media in the clear.
		ports = append(ports, rtsp.ServerOptions{Listener: tls.NewListener(limit.Listener(s.sockets.rtsps, ""), secure)})
	}
	for _, opts := range ports {
		opts.Open, opts.Gate, opts.Logger = s.points.transcoded, gate, log
		players, err := rtsp.NewServer(opts)
		if err != nil {
			return fmt.Errorf("starting RTSP: %w", err)
		}
		s.onClose(players.Close)
	}
	return nil
}
