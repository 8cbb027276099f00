package server

import (
	"net/http"

	"github.com/wmbridge/wmbridge/rtsp/tunnel"
)

// listenForTunnels sets s.tunnels, unless RTSP is off or could only come in the clear.
func (s *Server) listenForTunnels() {
	if s.sockets.rtsp == nil && (s.sockets.rtsps == nil || s.sockets.https == nil) {
		return
	}
	names := func() []string { return s.settings().Tunnel.Names }
	s.tunnels = tunnel.NewListener(s.sockets.http.Addr(), tunnel.ListenerOptions{Names: names, Logger: s.log})
	s.onClose(func() { s.tunnels.Close() })
}

// withTunnels serves the requests for tunnels, and leaves all others to next. A
// tunnel offers no RTSP that the operator has switched off.
func (s *Server) withTunnels(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case !tunnel.IsRequest(r):
			next.ServeHTTP(w, r)
		case s.tunnels == nil || s.sockets.rtsp == nil && r.TLS == nil:
			reason := "tunnels are off, since listen.rtsp is"
			if s.tunnels != nil {
				reason = "tunnels need https, since listen.rtsp is off"
			}
			w.Header().Set("Connection", "close") // or net/http would wait for a POST's body
			http.Error(w, reason, http.StatusNotFound)
		default:
			s.tunnels.ServeHTTP(w, r)
		}
	})
}
