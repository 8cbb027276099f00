// Package speechserver is an MRCP server in front of speech engines: pocketsphinx,
// flite and espeak-ng as child processes, and OpenAI-compatible HTTP servers.
package speechserver

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/mrcp"
)

// Server is a running speech server.
type Server struct {
	server  *mrcp.Server
	engines *engines
}

// Start starts a server, which runs until Close. A missing engine is logged and
// not offered. If both are missing, Start fails with an error that says what to
// install.
func Start(c config.Speech, log *slog.Logger) (*Server, error) {
	e := openEngines(c, log)
	if e.recognizer == nil && e.synthesizer == nil {
		return nil, fmt.Errorf("there is no speech engine:\n%w", errors.Join(e.lacks[mrcp.SpeechRecog], e.lacks[mrcp.SpeechSynth]))
	}
	server, err := mrcp.NewServer(mrcp.ServerOptions{
		Synthesizer:       e.synthesizer,
		Recognizer:        e.recognizer,
		Host:              c.Host,
		RTSP:              int(c.RTSP),
		SIP:               int(c.SIP),
		Control:           int(c.Control),
		RTPPorts:          [2]int{c.RTPPorts.First, c.RTPPorts.Last},
		MaxSessions:       c.MaxSessions,
		AllowRTPElsewhere: c.AllowRTPElsewhere,
		Logger:            log,
	})
	if err != nil {
		e.close()
		return nil, fmt.Errorf("starting the speech server: %w", err)
	}
	return &Server{server, e}, nil
}

// StartBuiltin starts a server for this process's own points. It ignores the
// addresses in c, and serves only MRCP v1, on free loopback ports.
func StartBuiltin(c config.Speech, log *slog.Logger) (*Server, error) {
	return Start(config.Speech{
		Host: "127.0.0.1", SIP: config.Off, Control: config.Off,
		MaxSessions: c.MaxSessions, Recognizer: c.Recognizer, Synthesizer: c.Synthesizer,
	}, log)
}

// URL returns the URL for [mrcp.Dial]: that of MRCP v1, or of v2 if v1 is off.
func (s *Server) URL() string { return cmp.Or(s.VersionURL(mrcp.V1), s.VersionURL(mrcp.V2)) }

// VersionURL returns the URL of one version, or "" if that is off.
func (s *Server) VersionURL(v mrcp.Version) string { return s.server.URL(v) }

// Lacks returns nil if the server has an engine for r, and otherwise an error
// that says how to get one.
func (s *Server) Lacks(r mrcp.Resource) error { return s.engines.lacks[r] }

// Close ends the sessions and the engines' processes, and waits for them.
func (s *Server) Close() {
	s.server.Close()
	s.engines.close()
}
