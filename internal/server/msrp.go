package server

import (
	"crypto/tls"
	"errors"
	"net"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/ctrlconn"
	"github.com/wmbridge/wmbridge/internal/service/msrp"
	"github.com/wmbridge/wmbridge/internal/text/announce"
)

var (
	errMSRPOff      = errors.New("MSRP is off: set listen.msrp, for example to 2855")
	errFolderNoText = errors.New("it has a directory, and so no live text")
)

// startMSRP starts the service even with its ports off, when it has no sessions.
func (s *Server) startMSRP(c *config.Config) error {
	limit := func(l net.Listener) net.Listener { return s.connections.players.Listener(l, "") }
	opts := msrp.Options{Point: s.points.text, Gate: s.gate, Certificate: s.certificate.Load, Logger: s.log}
	if s.sockets.msrp != nil {
		opts.TCP = limit(s.sockets.msrp)
	}
	if s.sockets.msrps != nil {
		opts.TLS = tls.NewListener(limit(s.sockets.msrps), s.tlsConfig())
	}
	s.msrp = msrp.New(opts)
	s.onClose(s.msrp.Close)
	sip := "off"
	if c.Listen.SIP != config.Off {
		tcp, udp, err := ctrlconn.ListenTCPAndUDP(c.Listen.Host, int(c.Listen.SIP))
		if err != nil {
			return &ListenError{Key: "listen.sip", Err: err}
		}
		s.msrp.ServeSIP(limit(tcp), udp)
		sip, s.sipPort = addressOf(tcp), portOf(tcp)
	}
	if opts.TCP != nil || opts.TLS != nil {
		s.log.Info("serving MSRP", "msrp", addressOf(s.sockets.msrp), "msrps", addressOf(s.sockets.msrps), "sip", sip)
	}
	return nil
}

// text finds a point for an MSRP session.
func (t *points) text(name string) (msrp.Point, error) {
	p, err := t.find(name)
	if err != nil {
		return msrp.Point{}, err
	} else if p.folder != nil {
		return msrp.Point{}, errFolderNoText
	}
	return msrp.Point{
		Name: p.Name(), Cues: &p.cues, Removed: p.removed,
		Caption: func(text string) error { return t.Caption(name, text, 0) },
		Announce: func(text string) error {
			plain, err := announce.Plain(text)
			if err == nil {
				_, err = t.Say(name, plain)
			}
			return err
		},
	}, nil
}

// Offer answers an admin's offer of an MSRP session.
func (c console) Offer(name, offer string, from msrp.Admin) (string, error) {
	if s := c.server.sockets; s.msrp == nil && s.msrps == nil {
		return "", errMSRPOff
	}
	return c.server.msrp.Answer(name, offer, from)
}
