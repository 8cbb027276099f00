package server

import (
	"crypto/tls"
	"errors"
	"log"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
	"github.com/wmbridge/wmbridge/wmhttp/push"
)

const (
	maxHeadSize  = 64 << 10
	headTimeout  = 10 * time.Second
	writeTimeout = 20 * time.Second
	// headSlack is what net/http reads beyond its MaxHeaderBytes.
	headSlack = 4096

	tooManyHTTP = "HTTP/1.0 503 Too many connections\r\nContent-Length: 0\r\n\r\n"
)

// startHTTP serves encoders, and leaves all other requests to players.
func (s *Server) startHTTP(c *config.Config, gate bridge.Gate, players http.Handler) {
	encoders := push.NewServer(push.ServerOptions{
		Points: s.points, Gate: gate, Logger: s.log, OnError: s.points.recordError,
		IdleTimeout: c.Push.IdleTimeout, InactivityTimeout: c.Push.InactivityTimeout,
	})
	s.onClose(encoders.Close)
	reserve := s.connections.encoders
	// No ServeMux: it would redirect the "POST //" that some encoders send.
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case push.IsRequest(r):
			encoders.ServeHTTP(w, r)
		case reserve.Counts(r):
			w.Header().Set("Connection", "close")
			http.Error(w, "the server has too many connections", http.StatusServiceUnavailable)
		default:
			players.ServeHTTP(w, r)
		}
	})
	s.serveHTTP(greetingListener{s.connections.players.ListenerWithReserve(s.sockets.http, tooManyHTTP, reserve)}, handler)
	if s.sockets.https != nil {
		secure := s.tlsConfig()
		secure.NextProtos = []string{"h2", "http/1.1"}
		s.serveHTTP(tls.NewListener(s.connections.players.ListenerWithReserve(s.sockets.https, "", reserve), secure), withHijacking(handler))
	}
}

func (s *Server) serveHTTP(l net.Listener, handler http.Handler) {
	server := &http.Server{
		Handler: handler, MaxHeaderBytes: maxHeadSize - headSlack, ReadTimeout: headTimeout, WriteTimeout: writeTimeout, IdleTimeout: time.Minute,
		ErrorLog: log.New(httpLog{s.log}, "", 0), ConnContext: connlimit.ConnContext, HTTP2: &http.HTTP2Config{MaxConcurrentStreams: maxStreams},
		DisableGeneralOptionsHandler: true, // "OPTIONS *" is a player's keep-alive (MS-WMSP 2.2.2.3.2)
	}
	s.wg.Go(func() {
		if err := server.Serve(l); !errors.Is(err, http.ErrServerClosed) {
			s.log.Error("a port has stopped serving", "address", l.Addr().String(), "error", err)
		}
	})
	s.onClose(func() { server.Close() })
}

// httpLog takes the complaints of net/http. Any stranger can cause those about TLS,
// as often as it likes.
type httpLog struct{ *slog.Logger }

func (l httpLog) Write(b []byte) (int, error) {
	if line := strings.TrimSpace(string(b)); strings.HasPrefix(line, "http: TLS handshake error") {
		l.Debug(line)
	} else {
		l.Warn(line)
	}
	return len(b), nil
}
