package server

import (
	"crypto/tls"
	"fmt"
	"slices"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
)

// loadCertificate returns nil if nothing uses TLS.
func loadCertificate(c *config.Config, ports []module.Port) (*tls.Certificate, error) {
	servesTLS := func(p module.Port) bool { return p.Transport == module.TLS && p.Number != config.Off }
	if !c.Admin.TLS && !slices.ContainsFunc(ports, servesTLS) {
		return nil, nil
	}
	pair, err := tls.LoadX509KeyPair(c.TLS.Cert, c.TLS.Key)
	if err != nil {
		return nil, fmt.Errorf("reading tls.cert and tls.key: %w", err)
	}
	return &pair, nil
}

// tlsConfig returns a new configuration that presents the certificate of the latest reload.
func (s *Server) tlsConfig() *tls.Config {
	return &tls.Config{
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.certificate.Load(), nil },
		MinVersion:     tls.VersionTLS12,
	}
}
