// Package server serves the MRCP resources over RTSP, SIP, control connections
// and RTP.
package server

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"sync"

	"github.com/wmbridge/wmbridge/internal/lib/ctrlconn"
	"github.com/wmbridge/wmbridge/internal/lib/evict"
	"github.com/wmbridge/wmbridge/internal/lib/sipua"
	"github.com/wmbridge/wmbridge/mrcp/internal/resource"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// Each listener accepts two connections per session, plus spareConnections.
const spareConnections = 64

// Config is the server's options, with their defaults filled in.
type Config struct {
	Synthesizer        *resource.SynthesisEngine
	Recognizer         *resource.RecognitionEngine
	Host               string
	RTSP, SIP, Control int
	RTPPorts           [2]int
	MaxSessions        int
	AllowRTPElsewhere  bool
	Log                *slog.Logger
}

// Server serves both versions.
type Server struct {
	// The addresses are invalid for a version that is off.
	RTSPAddr, SIPAddr netip.AddrPort

	config        Config
	rtsp, control *ctrlconn.Listener
	sip           *sipua.Endpoint
	running       sync.WaitGroup // the sessions

	// Lock order: a session's mu, then this mu.
	mu       sync.Mutex
	closed   bool
	sessions map[string]*session
	unused   evict.Table[*session] // sessions that have had no request or audio
}

var errClosed = errors.New("the server is closing")

// New binds the ports and starts to serve.
func New(config Config) (*Server, error) {
	s := &Server{config: config, sessions: map[string]*session{}}
	if err := s.listen(); err != nil {
		s.Close()
		return nil, err
	}
	connections := 2*config.MaxSessions + spareConnections
	if s.rtsp != nil {
		s.RTSPAddr = s.rtsp.Addr
		s.rtsp.Serve(connections, s.serveRTSP)
	}
	if s.sip != nil {
		s.SIPAddr = s.sip.Addr()
		s.control.Serve(connections, s.serveControl)
		s.sip.Serve(connections, func(remote netip.AddrPort) bool {
			return s.find(func(ss *session) bool { return ss.dialog != nil && ss.dialog.Flow.Remote == remote }) != nil
		})
	}
	return s, nil
}

func (s *Server) listen() (err error) {
	c := s.config
	if c.RTSP >= 0 {
		if s.rtsp, err = ctrlconn.Listen(net.JoinHostPort(c.Host, strconv.Itoa(c.RTSP))); err != nil {
			return fmt.Errorf("the RTSP port: %w", err)
		}
	}
	if c.SIP < 0 || c.Control < 0 {
		return nil
	}
	if s.control, err = ctrlconn.Listen(net.JoinHostPort(c.Host, strconv.Itoa(c.Control))); err != nil {
		return fmt.Errorf("the control port: %w", err)
	}
	if s.sip, err = sipua.Listen(c.Host, c.SIP, s.serveSIP); err != nil {
		return fmt.Errorf("the SIP port: %w", err)
	}
	return nil
}

// Close ends every session and waits for everything that the server started.
func (s *Server) Close() {
	s.mu.Lock()
	s.closed = true
	sessions := slices.Collect(maps.Values(s.sessions))
	s.mu.Unlock()
	for _, ss := range sessions {
		ss.end(errClosed)
	}
	for _, l := range []*ctrlconn.Listener{s.rtsp, s.control} {
		if l != nil {
			l.Close()
		}
	}
	s.running.Wait()
	if s.sip != nil {
		s.sip.Close()
	}
}

// resources returns the names of the resources that have an engine.
func (s *Server) resources() (names []string) {
	if s.config.Synthesizer != nil {
		names = append(names, wire.Synthesizer)
	}
	if s.config.Recognizer != nil {
		names = append(names, wire.Recognizer)
	}
	return names
}

func (s *Server) lookup(id string) *session {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.sessions[id]
}

// find returns a session that passes test, or nil. test may read only a
// session's immutable fields.
func (s *Server) find(test func(*session) bool) *session {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, ss := range s.sessions {
		if test(ss) {
			return ss
		}
	}
	return nil
}
