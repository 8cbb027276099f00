// Package rtsp serves streams of H.264 with AAC, Opus or G.711 to RTSP players, over TCP
// and UDP, and the original ASF to those that speak MS-RTSP.
//
// gortsplib runs the control protocol. The media bypasses its queues: each frame is
// packetized once, and each player copies the RTP packets from its own cursor, with its
// own sequence numbers and timestamps. That lets a player start with the cached keyframe,
// skip when it is slow, and cost one write for each frame. MS-RTSP has a control protocol
// of its own, in the files whose names begin with asf.
package rtsp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bluenviron/gortsplib/v4"
	"github.com/bluenviron/gortsplib/v4/pkg/base"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

// A player that reads nothing for writeTimeout is dropped.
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
	// OpenVariant, if not nil, takes the place of Open for a URL whose query asks for a
	// variant. Its error is shown to the player, with status 404 if it wraps ErrNoVariant.
	// Without it, such a query is ignored.
	OpenVariant func(ctx context.Context, point string, v Variant) (*bridge.Stream, error)
	// OpenClip, if not nil, is tried for a name that Open has no point for. Its error
	// wraps bridge.ErrNoPoint if there is no such file.
	OpenClip func(ctx context.Context, name string, player bridge.Peer) (Clip, error)
	// OpenASF, if not nil, finds the stream for Windows Media players and for URLs
	// with ?format=asf. Its format has an ASF header.
	OpenASF bridge.Opener
	// OpenFile, if not nil, is tried for a name that OpenASF has no point for.
	OpenFile bridge.FileOpener
	// Gate decides who may play. With nil, anyone may.
	Gate bridge.Gate
	// Logger is told when players join and leave. Nil discards that.
	Logger *slog.Logger
	// AccessLog gets a line in the extended syntax of MS-WMLOG for each log of a
	// player, and for each session with none. Its Write must be safe for concurrent
	// use and must not block. It may be nil.
	AccessLog io.Writer
	// HTTPPort, if not zero, is where an encoder or a browser that speaks HTTP to
	// this server is told to go.
	HTTPPort int
}

// Server serves RTSP.
type Server struct {
	opts ServerOptions
	rtsp *gortsplib.Server

	udp        udpPorts
	udpNumbers [2]int
	feedback   feedback
	reading    sync.WaitGroup // of the RTCP port

	// ctx ends when Close begins. closeConns closes the connections.
	ctx                context.Context
	cancel, closeConns context.CancelFunc

	mu      sync.Mutex // keeps senders from being added to once ctx has ended
	senders sync.WaitGroup

	// For the access log: the number of sessions so far, and of those now playing.
	sessions atomic.Uint64
	playing  atomic.Int64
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
	if opts.RTP != nil {
		s.udpNumbers = [2]int{portOf(opts.RTP), portOf(opts.RTCP)}
		if s.udpNumbers[0]%2 != 0 || s.udpNumbers[1] != s.udpNumbers[0]+1 {
			return nil, fmt.Errorf("rtsp: RTP and RTCP need an even port and the next, not %d and %d", s.udpNumbers[0], s.udpNumbers[1])
		}
		var err error
		if s.udp, err = newPorts(opts.RTP, opts.RTCP); err != nil {
			return nil, fmt.Errorf("rtsp: taking over the UDP sockets: %w", err)
		}
	}
	var connected context.Context
	connected, s.closeConns = context.WithCancel(context.Background())
	s.rtsp = &gortsplib.Server{
		Handler:      &handler{s},
		RTSPAddress:  opts.Listener.Addr().String(),
		Listen:       func(string, string) (net.Listener, error) { return listener{opts.Listener, connected, s}, nil },
		WriteTimeout: writeTimeout,
		// Neither is needed, since the media bypasses gortsplib.
		WriteQueueSize:           8,
		DisableRTCPSenderReports: true,
	}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	if err := s.rtsp.Start(); err != nil {
		s.cancel()
		s.closeConns()
		s.udp.close()
		return nil, err
	}
	if opts.RTCP != nil {
		s.reading.Go(func() { s.feedback.read(opts.RTCP, opts.Logger) })
	}
	return s, nil
}

// Close sends BYE to the players, disconnects them, and waits until they are gone.
func (s *Server) Close() {
	s.mu.Lock()
	s.cancel()
	s.mu.Unlock()
	deadline := time.AfterFunc(byeTimeout, s.closeConns)
	s.senders.Wait()
	deadline.Stop()
	s.closeConns()
	s.rtsp.Close()
	s.udp.close()
	s.reading.Wait()
}

// admission is a request that the Gate has let in.
type admission struct {
	point string
	peer  bridge.Peer // with its user
	grant auth.Grant
}

// admit checks a request's login for the point at path. If that fails it returns the
// answer that refuses the request.
func (s *Server) admit(peer bridge.Peer, req *base.Request, path string) (admission, *base.Response) {
	log := s.opts.Logger.With("player", peer)
	name, err := inbound.PointName(path)
	if err != nil {
		return admission{}, refuseWith(log, base.StatusBadRequest, err)
	}
	grant, err := auth.Admit(s.opts.Gate, playRequest(peer, name, req))
	if err != nil {
		return admission{}, refuseWith(log.With("point", name), base.StatusForbidden, err)
	}
	peer.User = grant.Name()
	return admission{point: name, peer: peer, grant: grant}, nil
}

// enforce closes c if the player loses its right before stop is called.
func (a admission) enforce(c *conn, log *slog.Logger) (stop func()) {
	granted, unwatch := a.grant.Context(context.Background())
	disarm := context.AfterFunc(granted, func() {
		log.Info("player disconnected", "why", context.Cause(granted))
		c.Close()
	})
	return func() {
		disarm()
		unwatch()
	}
}

func playRequest(peer bridge.Peer, point string, req *base.Request) bridge.Request {
	return bridge.Request{
		Peer: peer, Action: bridge.Play, Point: point,
		Method: string(req.Method), URI: req.URL.String(), Authorization: first(req.Header, "Authorization"),
	}
}
