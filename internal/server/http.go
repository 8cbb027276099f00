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

	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
	"github.com/wmbridge/wmbridge/internal/module"
)

const (
	maxHeadSize  = 64 << 10
	headTimeout  = 10 * time.Second
	writeTimeout = 20 * time.Second
	// headSlack is what net/http reads beyond its MaxHeaderBytes.
	headSlack = 4096

	tooManyHTTP = "HTTP/1.0 503 Too many connections\r\nContent-Length: 0\r\n\r\n"
)

// startHTTP serves the HTTP and HTTPS ports. When players have filled the server, a
// connection goes into the encoders' reserve, since it may be an encoder's.
func (s *Server) startHTTP(handler http.Handler) {
	limited := func(port, refusal string) net.Listener {
		return s.connections.players.ListenerWithReserve(s.sockets.port(port).tcp, refusal, s.connections.encoders)
	}
	s.serveHTTP(greetingListener{limited(module.HTTP, tooManyHTTP)}, handler)
	if s.Address(module.HTTPS).IsValid() {
		secure := s.tlsConfig()
		secure.NextProtos = []string{"h2", "http/1.1"}
		s.serveHTTP(tls.NewListener(limited(module.HTTPS, ""), secure), withHijacking(handler))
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

// httpLog takes the error log of net/http. Failed TLS handshakes are logged at debug level,
// since anyone can cause any number of them.
type httpLog struct{ *slog.Logger }

func (l httpLog) Write(b []byte) (int, error) {
	if line := strings.TrimSpace(string(b)); strings.HasPrefix(line, "http: TLS handshake error") {
		l.Debug(line)
	} else {
		l.Warn(line)
	}
	return len(b), nil
}
