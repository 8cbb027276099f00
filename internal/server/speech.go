package server

import (
	"log/slog"
	"sync"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/text/speechserver"
	"github.com/wmbridge/wmbridge/mrcp"
)

// speechServers finds the speech servers that settings name.
type speechServers struct {
	log *slog.Logger

	mu      sync.Mutex
	builtin *speechserver.Server // nil until a point may use it, or if it failed to start
	err     error
}

// prepare starts the builtin server if any point may use it. If it fails to start, those
// points report the error and their media keeps flowing.
func (s *speechServers) prepare(c *config.Config) {
	used := make(map[mrcp.Resource]bool)
	for _, p := range pointSettings(c) {
		if p.Captions.Server == config.Builtin {
			used[mrcp.SpeechRecog] = true
		}
		if p.Announcements.Server == config.Builtin {
			used[mrcp.SpeechSynth] = true
		}
	}
	s.mu.Lock()
	if len(used) > 0 && s.builtin == nil {
		s.builtin, s.err = speechserver.StartBuiltin(c.Speech, s.log)
	}
	s.mu.Unlock()
	for resource := range used {
		if _, err := s.url(config.Builtin, resource)(); err != nil {
			s.log.Error("the builtin speech server will not work", "resource", resource, "error", err)
		}
	}
}

func (s *speechServers) close() {
	if s.builtin != nil {
		s.builtin.Close()
	}
}

// url returns a function that resolves a speech server in the settings to its URL.
func (s *speechServers) url(server string, resource mrcp.Resource) func() (string, error) {
	return func() (string, error) {
		s.mu.Lock()
		defer s.mu.Unlock()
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
