package mrcp

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"

	"github.com/wmbridge/wmbridge/mrcp/internal/server"
)

// Server serves speech engines to MRCP clients of both versions.
type Server struct {
	inner *server.Server
	close func()
}

// NewServer binds the ports, and serves until Close.
func NewServer(options ServerOptions) (*Server, error) {
	if err := options.check(); err != nil {
		return nil, fmt.Errorf("mrcp: %w", err)
	}
	inner, err := server.New(server.Config{
		Synthesizer: synthesisEngine(options.Synthesizer), Recognizer: recognitionEngine(options.Recognizer),
		Host: cmp.Or(options.Host, "127.0.0.1"), RTSP: options.RTSP, SIP: options.SIP, Control: options.Control,
		RTPPorts: options.RTPPorts, MaxSessions: cmp.Or(options.MaxSessions, 100), AllowRTPElsewhere: options.AllowRTPElsewhere,
		Log: cmp.Or(options.Logger, slog.New(slog.DiscardHandler)),
	})
	if err != nil {
		return nil, fmt.Errorf("mrcp: %w", err)
	}
	return &Server{inner, sync.OnceFunc(inner.Close)}, nil
}

func (o ServerOptions) check() error {
	switch first, last := o.RTPPorts[0], o.RTPPorts[1]; {
	case o.Synthesizer == nil && o.Recognizer == nil:
		return errors.New("a server needs a synthesizer or a recognizer")
	case o.RTSP < 0 && (o.SIP < 0 || o.Control < 0):
		return errors.New("both versions are turned off")
	case o.MaxSessions < 0:
		return errors.New("the limit of sessions is negative")
	case o.RTPPorts != [2]int{} && (first < 1 || last > 65535 || first+first%2 >= last):
		return fmt.Errorf("the RTP ports %d to %d don't hold an even port and the next", first, last)
	}
	return nil
}

// URL returns the address for [Dial] from this machine, or "" if that version is
// off.
func (s *Server) URL(version Version) string {
	format, addr := "rtsp://%s/media", s.inner.RTSPAddr
	if version == V2 {
		format, addr = "sip:mrcp@%s", s.inner.SIPAddr
	}
	if !addr.IsValid() || (version != V1 && version != V2) {
		return ""
	}
	if addr.Addr().IsUnspecified() {
		addr = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), addr.Port())
	}
	return fmt.Sprintf(format, addr)
}

// Close ends all sessions, and waits for the engines' calls to return. It may be
// called again.
func (s *Server) Close() { s.close() }
