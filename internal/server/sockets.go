package server

import (
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strconv"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/rtpport"
)

// sockets are all that a server listens on. Those that are off are nil.
type sockets struct {
	http, rtsp, admin net.Listener
	https, rtsps      net.Listener // not yet wrapped in TLS
	msrp, msrps       net.Listener // nor is the latter
	rtp, rtcp         *net.UDPConn
	listen            func(network, address string) (net.Listener, error)
	opened            []io.Closer
}

// ListenError says which setting names a port that can't be had.
type ListenError struct {
	Key string // such as "listen.http"
	Err error
}

func (e *ListenError) Error() string {
	return fmt.Sprintf("%v; stop what uses the port, or choose another with %s", e.Err, e.Key)
}

func (e *ListenError) Unwrap() error { return e.Err }

func openSockets(c config.Listen, listen func(network, address string) (net.Listener, error)) (_ *sockets, err error) {
	if listen == nil {
		listen = net.Listen
	}
	s := &sockets{listen: listen}
	defer func() {
		if err != nil {
			s.close()
		}
	}()
	if s.http, err = s.listenTCP("listen.http", c.Host, c.HTTP); err != nil {
		return nil, err
	}
	if s.rtsp, err = s.listenTCP("listen.rtsp", c.Host, c.RTSP); err != nil {
		return nil, err
	}
	if s.admin, err = s.listenTCP("listen.admin", c.AdminHost, c.Admin); err != nil {
		return nil, err
	}
	if s.https, err = s.listenTCP("listen.https", c.Host, c.HTTPS); err != nil {
		return nil, err
	}
	if s.rtsps, err = s.listenTCP("listen.rtsps", c.Host, c.RTSPS); err != nil {
		return nil, err
	}
	if s.msrp, err = s.listenTCP("listen.msrp", c.Host, c.MSRP); err != nil {
		return nil, err
	}
	if s.msrps, err = s.listenTCP("listen.msrps", c.Host, c.MSRPS); err != nil {
		return nil, err
	}
	if s.rtsp != nil && c.RTP != config.Off {
		if s.rtp, s.rtcp, err = rtpport.Listen(c.Host, int(c.RTP)); err != nil {
			return nil, &ListenError{Key: "listen.rtp", Err: err}
		}
		s.opened = append(s.opened, s.rtp, s.rtcp)
	}
	return s, nil
}

func (s *sockets) close() {
	for _, socket := range s.opened {
		socket.Close()
	}
}

func (s *sockets) listenTCP(key, host string, port config.Port) (net.Listener, error) {
	if port == config.Off {
		return nil, nil
	}
	l, err := s.listen("tcp", net.JoinHostPort(host, strconv.Itoa(int(port))))
	if err != nil {
		return nil, &ListenError{Key: key, Err: err}
	}
	s.opened = append(s.opened, l)
	return l, nil
}

func addressOf(l net.Listener) string {
	if l == nil {
		return "off"
	}
	return l.Addr().String()
}

// portOf returns zero for a port that is off.
func portOf(l net.Listener) int {
	if l == nil {
		return 0
	}
	address, _ := netip.ParseAddrPort(l.Addr().String())
	return int(address.Port())
}

// loadCertificate returns nil if no port takes TLS.
func loadCertificate(c *config.Config) (*tls.Certificate, error) {
	if c.Listen.HTTPS == config.Off && c.Listen.RTSPS == config.Off && c.Listen.MSRPS == config.Off && !c.Admin.TLS {
		return nil, nil
	}
	pair, err := tls.LoadX509KeyPair(c.TLS.Cert, c.TLS.Key)
	if err != nil {
		return nil, fmt.Errorf("reading tls.cert and tls.key: %w", err)
	}
	return &pair, nil
}

// tlsConfig always shows the certificate of the latest reload.
func (s *Server) tlsConfig() *tls.Config {
	return &tls.Config{
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.certificate.Load(), nil },
		MinVersion:     tls.VersionTLS12,
	}
}
