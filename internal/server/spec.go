package server

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/plugins"
)

// minLinger keeps players connected while a point goes from one source to the next.
const minLinger = 5 * time.Second

// pointSpec is what a point is built from: its settings, with the plugins loaded.
type pointSpec struct {
	// listedAs is the listed point that the settings come from, or "" for point_defaults.
	listedAs string
	settings config.Point
	plugins  []*plugins.Plugin
}

func (s pointSpec) transcodesWindowsMedia() bool {
	return s.settings.Transcode.WindowsMedia == config.WindowsMediaTranscoded
}

// resolvedConfig is the settings of a server, with the spec of each point.
type resolvedConfig struct {
	config   *config.Config
	listed   map[string]pointSpec // by folded name
	defaults pointSpec            // empty without auto_points
}

// resolve loads the plugins of c that are not in the cache. It returns the errors of
// those that failed, beside a result that is usable all the same.
func resolve(c *config.Config, cache *pluginCache) (resolved *resolvedConfig, errs []error) {
	specOf := func(name string, settings config.Point) pointSpec {
		spec := pointSpec{listedAs: name, settings: effective(settings)}
		for _, s := range spec.settings.Plugins {
			p, err := cache.load(s)
			spec.plugins = append(spec.plugins, p)
			if err != nil {
				errs = append(errs, err)
			}
		}
		return spec
	}
	resolved = &resolvedConfig{config: c, listed: make(map[string]pointSpec)}
	for _, name := range slices.Sorted(maps.Keys(c.Points)) {
		resolved.listed[bridge.FoldName(name)] = specOf(name, c.Points[name])
	}
	if c.AutoPoints {
		resolved.defaults = specOf("", c.PointDefaults)
	}
	return resolved, errs
}

// copyOf returns the spec of a point that a publisher creates from a listed template, or
// from point_defaults if template is "".
func (c *resolvedConfig) copyOf(template string) (pointSpec, error) {
	spec, listed := c.listed[bridge.FoldName(template)]
	switch {
	case template == "" && c.config.AutoPoints:
		return c.defaults, nil
	case template == "":
		return spec, errors.New("it has the settings of an automatic point, and auto_points is off")
	case !listed:
		return spec, fmt.Errorf("its template %q is not in the settings", template)
	case spec.settings.Directory != "":
		return spec, fmt.Errorf("the template %q has a directory, and is no live point", template)
	}
	return spec.copied(), nil
}

// copied returns the spec of a point that has s as its template.
//
// Anyone who may push to a new name can ask for any template, with no right on it. So the
// copy gets only the settings that say how a stream is treated. It gets none that would
// give away the template's media or its logins at other servers. A setting that is not
// listed here has its default.
func (s pointSpec) copied() pointSpec {
	from, to := s.settings, config.Default().PointDefaults
	to.Linger, to.Connect = from.Linger, from.Connect
	to.Transcode, to.Renditions, to.HLS, to.Plugins = from.Transcode, from.Renditions, from.HLS, from.Plugins
	to.Captions, to.Announcements, to.Record = from.Captions, from.Announcements, from.Record
	s.settings = to
	return s
}

// effective returns a point's settings with the values that some of them imply for others.
func effective(settings config.Point) config.Point {
	if settings.Directory != "" { // It ignores the settings for live streams that it inherits.
		settings.Transcode.WindowsMedia = config.WindowsMediaAuto
		return config.Point{Directory: settings.Directory, Transcode: settings.Transcode}
	}
	// A speech server needs the decoded audio even with no players. It also makes cues,
	// so mmsh gets its script stream from the start.
	if settings.Captions.Server != "" || settings.Announcements.Server != "" {
		settings.Transcode.When = config.WhenAlways
		if settings.Captions.MMSH == config.ScriptAuto {
			settings.Captions.MMSH = config.ScriptAlways
		}
	}
	if settings.Record.Transcoded && settings.Record.Dir != "" {
		settings.Transcode.When = config.WhenAlways
	}
	if len(settings.Source)+len(settings.Fallback) > 0 {
		settings.Linger = max(settings.Linger, minLinger)
	}
	return settings
}

// pointSettings returns the settings of every listed point, and of automatic points if
// there can be any.
func pointSettings(c *config.Config) []config.Point {
	var list []config.Point
	for _, name := range slices.Sorted(maps.Keys(c.Points)) {
		list = append(list, effective(c.Points[name]))
	}
	if c.AutoPoints {
		list = append(list, c.PointDefaults)
	}
	return list
}

// transcodes returns the distinct settings of the transcodes that c can start.
func transcodes(c *config.Config) map[config.Transcode]bool {
	set := make(map[config.Transcode]bool)
	for _, p := range pointSettings(c) {
		if p.Transcode.When != config.WhenNever {
			set[p.Transcode] = true
		}
	}
	return set
}
