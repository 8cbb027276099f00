package server

import (
	"maps"
	"slices"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/plugins"
)

// recipe is what a point is made from: its settings, with the plugins loaded.
type recipe struct {
	// listedAs is the point that has the settings, or "" for point_defaults.
	listedAs string
	settings config.Point
	plugins  []*plugins.Plugin
}

// menu is the settings of a server, with the recipes of its points.
type menu struct {
	config   *config.Config
	listed   map[string]recipe // by folded name
	defaults recipe            // empty without auto_points
}

// newMenu also returns the errors of the plugins that it has had to load.
func newMenu(c *config.Config, plugins *shelf) (m *menu, errs []error) {
	prepare := func(name string, settings config.Point) recipe {
		r := recipe{listedAs: name, settings: implied(settings)}
		for _, s := range r.settings.Plugins {
			p, err := plugins.load(s)
			if r.plugins = append(r.plugins, p); err != nil {
				errs = append(errs, err)
			}
		}
		return r
	}
	m = &menu{config: c, listed: make(map[string]recipe)}
	for _, name := range slices.Sorted(maps.Keys(c.Points)) {
		m.listed[bridge.FoldName(name)] = prepare(name, c.Points[name])
	}
	if c.AutoPoints {
		m.defaults = prepare("", c.PointDefaults)
	}
	return m, errs
}

// bare returns the recipe of a point that has only its chain.
func (r recipe) bare() recipe {
	r.settings.Forward, r.settings.Record = nil, config.Record{}
	return r
}

// copied returns the recipe for a point that an encoder makes with r as its template.
// Whoever may push to any new name can ask for that, with no right on the template. So
// it gets only the settings that are listed here, which say how a stream is treated,
// and nothing that brings the template's media or its logins at other servers. A
// setting that is not listed has its default.
func (r recipe) copied() recipe {
	from, to := r.settings, config.Default().PointDefaults
	to.Linger, to.Connect = from.Linger, from.Connect
	to.Transcode, to.HLS, to.Plugins = from.Transcode, from.HLS, from.Plugins
	to.Captions, to.Announcements, to.Record = from.Captions, from.Announcements, from.Record
	r.settings = to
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

// listedPoints returns the settings of the points, by their folded names.
func listedPoints(c *config.Config) map[string]config.Point {
	listed := make(map[string]config.Point, len(c.Points))
	for name, p := range c.Points {
		listed[bridge.FoldName(name)] = p
	}
	return listed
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

// transcodes returns the settings of every transcode that there may be.
func transcodes(c *config.Config) map[config.Transcode]bool {
	set := make(map[config.Transcode]bool)
	for _, p := range pointSettings(c) {
		if p.Transcode.When != config.WhenNever {
			set[p.Transcode] = true
		}
	}
	return set
}
