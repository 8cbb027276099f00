package server

import (
	"fmt"
	"io"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/store/accesslog"
)

// startServices starts each service, and then serves their routes on the HTTP ports.
func (s *Server) startServices(c *config.Config) error {
	accessLog, err := s.openAccessLog(c)
	if err != nil {
		return err
	}
	host := module.Host{
		Settings: s.settings, Sockets: s.sockets, Points: s.points, Gate: folderGate{s.points, s.gate}, Rules: s.gate,
		Certificate: s.certificate.Load, AccessLog: accessLog, Log: s.log,
	}
	routes := &router{reserve: s.connections.encoders}
	for _, service := range s.modules.services {
		instance, err := service.Start(host)
		if err != nil {
			return err
		}
		s.onClose(instance.Close)
		routes.add(instance)
		if instance.Audience != nil {
			s.audiences = append(s.audiences, *instance.Audience)
		}
	}
	s.startHTTP(routes)
	return nil
}

// openAccessLog returns nil if the settings name no file. The log closes after the
// services, so it gets their last lines.
func (s *Server) openAccessLog(c *config.Config) (io.Writer, error) {
	if c.AccessLog == "" {
		return nil, nil
	}
	file, err := accesslog.Open(c.AccessLog, s.log)
	if err != nil {
		return nil, fmt.Errorf("opening access_log: %w", err)
	}
	s.onClose(file.Close)
	return file, nil
}

// audience returns the audience of a protocol. It is empty if no service has one.
func (s *Server) audience(protocol string) module.Audience {
	for _, a := range s.audiences {
		if a.Protocol == protocol {
			return a
		}
	}
	return module.Audience{}
}
