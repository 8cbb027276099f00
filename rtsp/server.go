// Package rtsp serves streams of H.264 with AAC, Opus or G.711 to RTSP players,
// over TCP and UDP.
//
// gortsplib runs the control protocol. The media bypasses its queues: each frame
// is cut into RTP packets once, and each player copies them from its own cursor
// with its own sequence numbers and times. That is what lets a player start with
// the cached keyframe, skip when it is slow, and cost one write a frame.
package rtsp

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"time"

	"github.com/bluenviron/gortsplib/v4"

	"github.com/wmbridge/wmbridge/bridge"
)

// A player that takes nothing for writeTimeout is dropped.
const writeTimeout = 15 * time.Second

// ServerOptions configures a Server.
type ServerOptions struct {
	// Listener accepts TCP connections.
	Listener net.Listener
	// RTP and RTCP are on an even port and the next. Without them, players are
	// offered only TCP.
	RTP, RTCP *net.UDPConn
	// Open finds a point's stream. Its video track is H.264 in Annex B, with
	// parameter sets in front of each keyframe and in Config. Its audio track is
	// "aac" with one frame a packet, "opus", "pcm_mulaw" or "pcm_alaw".
	Open bridge.Opener
	// Gate decides who may play. With nil, anyone may.
	Gate bridge.Gate
	// Logger gets the players' comings and goings. Nil discards them.
	Logger *slog.Logger
}

// Server serves RTSP.
type Server struct {
	opts   ServerOptions
	rtsp   *gortsplib.Server
	ctx    context.Context
	cancel context.CancelFunc
}

// NewServer starts a server, which takes over the sockets and must be closed.
func NewServer(opts ServerOptions) (*Server, error) {
	if opts.Listener == nil || opts.Open == nil || (opts.RTP == nil) != (opts.RTCP == nil) {
		return nil, errors.New("rtsp: a server needs Listener and Open, and RTP and RTCP together or not at all")
	}
	if opts.Logger == nil {
		opts.Logger = slog.New(slog.DiscardHandler)
	}
	s := &Server{opts: opts}
	s.rtsp = &gortsplib.Server{
		Handler:      &handler{s},
		RTSPAddress:  opts.Listener.Addr().String(),
		Listen:       func(string, string) (net.Listener, error) { return listener{opts.Listener, s.ctx}, nil },
		WriteTimeout: writeTimeout,
		// Neither of these carries anything, since the players send for themselves.
		WriteQueueSize:           8,
		DisableRTCPSenderReports: true,
	}
	if opts.RTP != nil {
		s.rtsp.UDPRTPAddress, s.rtsp.UDPRTCPAddress = opts.RTP.LocalAddr().String(), opts.RTCP.LocalAddr().String()
		sockets := []*net.UDPConn{opts.RTP, opts.RTCP} // in the order that gortsplib asks
		s.rtsp.ListenPacket = func(string, string) (net.PacketConn, error) {
			socket := sockets[0]
			sockets = sockets[1:]
			return socket, nil
		}
	}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	if err := s.rtsp.Start(); err != nil {
		s.cancel()
		return nil, err
	}
	return s, nil
}

// Close disconnects the players, and waits until they are gone.
func (s *Server) Close() {
	s.cancel()
	s.rtsp.Close()
}
