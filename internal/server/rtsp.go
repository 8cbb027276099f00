package server

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/pipeline/clip"
	"github.com/wmbridge/wmbridge/internal/pipeline/transcode"
	"github.com/wmbridge/wmbridge/rtsp"
)

const tooManyRTSP = "RTSP/1.0 503 Too many connections\r\n\r\n"

// startRTSP serves the RTSP ports that are not off, and the tunnels.
func (s *Server) startRTSP(c *config.Config, gate bridge.Gate, access io.Writer) error {
	var ports []rtsp.ServerOptions
	if s.sockets.rtsp != nil {
		ports = append(ports, rtsp.ServerOptions{Listener: s.connections.players.Listener(s.sockets.rtsp, tooManyRTSP), RTP: s.sockets.rtp, RTCP: s.sockets.rtcp})
	}
	if s.sockets.rtsps != nil {
		// No UDP, which would carry the media in the clear.
		ports = append(ports, rtsp.ServerOptions{Listener: tls.NewListener(s.connections.players.Listener(s.sockets.rtsps, ""), s.tlsConfig())})
	}
	if s.listenForTunnels(); s.tunnels != nil {
		// No UDP, which would go to the address of a proxy.
		ports = append(ports, rtsp.ServerOptions{Listener: s.tunnels})
	}
	openClip := s.clipOpener(clip.NewLimit(c.Limits.FileTranscodes))
	for _, opts := range ports {
		opts.OpenClip, opts.OpenASF, opts.OpenFile = openClip, s.points.original, s.points.file
		opts.Open, opts.Gate, opts.Logger, opts.AccessLog = s.points.transcoded, gate, s.log, access
		opts.HTTPPort = portOf(s.sockets.http)
		players, err := rtsp.NewServer(opts)
		if err != nil {
			return fmt.Errorf("starting RTSP: %w", err)
		}
		s.onClose(players.Close)
	}
	return nil
}

// clipOpener returns what transcodes a file, with the settings of its folder's point.
func (s *Server) clipOpener(limit *clip.Limit) func(context.Context, string, bridge.Peer) (rtsp.Clip, error) {
	return func(ctx context.Context, name string, player bridge.Peer) (rtsp.Clip, error) {
		file, folder, err := s.points.fileAndFolder(name, player)
		if err != nil {
			return nil, err
		}
		clip, err := clip.Open(ctx, file, limit, transcode.Options{
			Settings: folder.now().settings.Transcode, Engines: s.points.engines, Logger: s.log.With("point", name, "player", player),
		})
		if err != nil {
			return nil, err
		}
		return clip, nil
	}
}
