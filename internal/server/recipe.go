package server

import (
	"errors"
	"log/slog"
	"maps"
	"slices"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/cachedir"
	"github.com/wmbridge/wmbridge/plugins"
)

// recipe is what a point is made from: its settings, with the plugins loaded.
type recipe struct {
	// listedAs is the point that has the settings, or "" for point_defaults.
	listedAs string
	settings config.Point
	plugins  []*plugins.Plugin
}

func newRecipe(settings config.Point, host *plugins.Host) recipe {
	r := recipe{settings: implied(settings)}
	for _, p := range r.settings.Plugins {
		r.plugins = append(r.plugins, host.Load(plugins.Spec{
			Path: p.Path, Settings: p.Config, OnError: plugins.OnError(p.OnError), TimeLimit: p.TimeLimit, MemoryLimit: p.MemoryLimit << 20,
		}))
	}
	return r
}

// copied returns the recipe without what belongs to its own point alone.
func (r recipe) copied() recipe {
	r.settings.Redirect, r.settings.Source, r.settings.Forward = "", nil, nil
	return r
}

// implied returns settings with what follows from them.
func implied(settings config.Point) config.Point {
	if settings.Directory != "" { // what it inherits for a live stream has nothing to work on
		return config.Point{Directory: settings.Directory, Transcode: settings.Transcode}
	}
	// A speech server needs the sound whether or not anyone plays it, and its cues are sure to come.
	if settings.Captions.Server != "" || settings.Announcements.Server != "" {
		settings.Transcode.When = config.WhenAlways
		if settings.Captions.MMSH == config.ScriptAuto {
			settings.Captions.MMSH = config.ScriptAlways
		}
	}
	if len(settings.Source)+len(settings.Fallback) > 0 {
		settings.Linger = max(settings.Linger, minLinger)
	}
	return settings
}

// pointSettings returns the settings of every point that there is or may be.
func pointSettings(c *config.Config) []config.Point {
	var list []config.Point
	for _, name := range slices.Sorted(maps.Keys(c.Points)) {
		list = append(list, implied(c.Points[name]))
	}
	if c.AutoPoints {
		list = append(list, c.PointDefaults)
	}
	return list
}

func newPluginHost(c *config.Config, log *slog.Logger) *plugins.Host {
	opts := plugins.HostOptions{Logger: log}
	if slices.ContainsFunc(pointSettings(c), func(p config.Point) bool { return len(p.Plugins) > 0 }) {
		if dir, err := cachedir.Find("plugins", c.StateDir); err == nil {
			opts.CacheDir = dir
		} else {
			log.Warn("plugins will be compiled at every start", "error", err)
		}
	}
	return plugins.NewHost(opts)
}

// CheckPlugins loads and starts each plugin of c once, and says which don't work.
func CheckPlugins(c *config.Config) error {
	host := newPluginHost(c, slog.New(slog.DiscardHandler))
	defer host.Close()
	var errs []error
	for _, settings := range pointSettings(c) {
		for _, p := range newRecipe(settings, host).plugins {
			if err := p.Err(); err != nil && !slices.ContainsFunc(errs, func(e error) bool { return e.Error() == err.Error() }) {
				errs = append(errs, err)
			}
		}
	}
	return errors.Join(errs...)
}
