package server

import (
	"log/slog"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/redact"
	"github.com/wmbridge/wmbridge/internal/speech"
	"github.com/wmbridge/wmbridge/mrcp"
)

// speechServers finds the speech servers that settings name.
type speechServers struct {
	builtin *speech.Server // nil if no point uses it, or it has not started
	err     error
}

// newSpeechServers starts the builtin server if a point may use it. If that fails
// the points say so, and their media goes on.
func newSpeechServers(c *config.Config, log *slog.Logger) *speechServers {
	s, used := &speechServers{}, make(map[mrcp.Resource]bool)
	for _, p := range pointSettings(c) {
		if p.Captions.Server == config.Builtin {
			used[mrcp.SpeechRecog] = true
		}
		if p.Announcements.Server == config.Builtin {
			used[mrcp.SpeechSynth] = true
		}
	}
	if len(used) > 0 {
		s.builtin, s.err = speech.StartBuiltin(c.Speech, log)
	}
	for resource := range used {
		if _, err := s.url(config.Builtin, resource)(); err != nil {
			log.Error("the builtin speech server will not work", "resource", resource, "error", err)
		}
	}
	return s
}

func (s *speechServers) close() {
	if s.builtin != nil {
		s.builtin.Close()
	}
}

// url returns the function that gives the address of a server in the settings.
func (s *speechServers) url(server string, resource mrcp.Resource) func() (string, error) {
	return func() (string, error) {
		switch {
		case server != config.Builtin:
			return server, nil
		case s.err != nil:
			return "", s.err
		default:
			return s.builtin.URL(), s.builtin.Lacks(resource)
		}
	}
}

// withoutLogin returns a server's address as the API may show it.
func withoutLogin(server string) string { return redact.URL(server) }
