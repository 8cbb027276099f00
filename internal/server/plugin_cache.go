package server

import (
	"errors"
	"log/slog"
	"maps"
	"reflect"
	"slices"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/cachedir"
	"github.com/wmbridge/wmbridge/plugins"
)

// shelf holds the loaded plugins. The same settings give the same plugin, so that
// a reload can tell which have changed. It is not safe for concurrent use.
type shelf struct {
	stateDir string
	log      *slog.Logger
	host     *plugins.Host // nil until a plugin is needed
	loaded   map[*plugins.Plugin]config.Plugin
}

func newShelf(stateDir string, log *slog.Logger) *shelf {
	return &shelf{stateDir: stateDir, log: log, loaded: make(map[*plugins.Plugin]config.Plugin)}
}

// load returns a plugin, and says why it does not work if it is a new one.
func (s *shelf) load(settings config.Plugin) (*plugins.Plugin, error) {
	for p, has := range s.loaded {
		if reflect.DeepEqual(has, settings) {
			return p, nil
		}
	}
	if s.host == nil {
		dir, err := cachedir.Find("plugins", s.stateDir)
		if err != nil {
			s.log.Warn("plugins will be compiled at every start", "error", err)
		}
		s.host = plugins.NewHost(plugins.HostOptions{CacheDir: dir, Logger: s.log})
	}
	p := s.host.Load(plugins.Spec{
		Path: settings.Path, Settings: settings.Config, OnError: plugins.OnError(settings.OnError),
		TimeLimit: settings.TimeLimit, MemoryLimit: settings.MemoryLimit << 20,
	})
	s.loaded[p] = settings
	return p, p.Err()
}

// keep unloads the plugins that none of recipes has.
func (s *shelf) keep(recipes []recipe) {
	for p := range maps.Clone(s.loaded) {
		if !slices.ContainsFunc(recipes, func(r recipe) bool { return slices.Contains(r.plugins, p) }) {
			s.host.Unload(p)
			delete(s.loaded, p)
		}
	}
}

func (s *shelf) close() {
	if s.host != nil {
		s.host.Close()
	}
}

// CheckPlugins loads and starts each plugin of c once, and says which don't work.
func CheckPlugins(c *config.Config) error {
	s := newShelf(c.StateDir, slog.New(slog.DiscardHandler))
	defer s.close()
	_, errs := newMenu(c, s)
	return errors.Join(errs...)
}
