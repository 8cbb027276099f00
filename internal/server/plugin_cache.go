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

// pluginCache holds the loaded plugins. Equal settings give the same pointer, so a reload
// can tell which plugins have changed. It is not safe for concurrent use.
type pluginCache struct {
	stateDir string
	log      *slog.Logger
	host     *plugins.Host // nil until a plugin is needed
	loaded   map[*plugins.Plugin]config.Plugin
}

func newPluginCache(stateDir string, log *slog.Logger) *pluginCache {
	return &pluginCache{stateDir: stateDir, log: log, loaded: make(map[*plugins.Plugin]config.Plugin)}
}

// load returns the plugin with these settings. The error says why a newly loaded one does
// not work; a cached one gives none.
func (c *pluginCache) load(settings config.Plugin) (*plugins.Plugin, error) {
	for p, loadedWith := range c.loaded {
		if reflect.DeepEqual(loadedWith, settings) {
			return p, nil
		}
	}
	if c.host == nil {
		dir, err := cachedir.Find("plugins", c.stateDir)
		if err != nil {
			c.log.Warn("plugins will be compiled at every start", "error", err)
		}
		c.host = plugins.NewHost(plugins.HostOptions{CacheDir: dir, Logger: c.log})
	}
	p := c.host.Load(plugins.Spec{
		Path: settings.Path, Settings: settings.Config, Files: settings.Files, OnError: plugins.OnError(settings.OnError),
		TimeLimit: settings.TimeLimit, MemoryLimit: settings.MemoryLimit << 20,
	})
	c.loaded[p] = settings
	return p, p.Err()
}

// evictUnused unloads the plugins that none of specs has.
func (c *pluginCache) evictUnused(specs []pointSpec) {
	for p := range maps.Clone(c.loaded) {
		if !slices.ContainsFunc(specs, func(spec pointSpec) bool { return slices.Contains(spec.plugins, p) }) {
			c.host.Unload(p)
			delete(c.loaded, p)
		}
	}
}

func (c *pluginCache) close() {
	if c.host != nil {
		c.host.Close()
	}
}

// CheckPlugins loads and starts each plugin of c once, and says which don't work. The
// warnings are about those that may not work as they are meant to.
func CheckPlugins(c *config.Config) (warnings []string, err error) {
	cache := newPluginCache(c.StateDir, slog.New(slog.DiscardHandler))
	defer cache.close()
	resolved, errs := resolve(c, cache)
	for p, settings := range cache.loaded {
		for _, warning := range p.Warnings() {
			warnings = append(warnings, "plugin "+settings.Path+": "+warning)
		}
	}
	slices.Sort(warnings)
	warnings = slices.Compact(warnings)
	for warning := range resolved.pictureWarnings() {
		warnings = append(warnings, warning)
	}
	return warnings, errors.Join(errs...)
}
