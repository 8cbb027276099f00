package server

import (
	"log/slog"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/captions"
	"github.com/wmbridge/wmbridge/internal/engine"
	"github.com/wmbridge/wmbridge/internal/transcode"
	"github.com/wmbridge/wmbridge/plugins"
)

// point is a publishing point with all that hangs on it.
type point struct {
	*bridge.Point
	recipe
	origin     origin
	filters    *plugins.Set
	captions   *captions.Captions
	transcoder *transcode.Transcoder
	removed    chan struct{}

	// The table's mutex guards the rest.
	sessions  int
	watched   bool // a goroutine waits to remove it
	lastError error
	errorAt   time.Time
}

func newPoint(name string, r recipe, origin origin, engines *engine.Finder, log *slog.Logger) *point {
	named := log.With("point", name)
	p := &point{recipe: r, origin: origin, removed: make(chan struct{}), filters: plugins.NewSet(r.plugins, plugins.SetOptions{Logger: named})}
	stage := func(stage plugins.Stage) func(bridge.Sink) bridge.Sink {
		return func(next bridge.Sink) bridge.Sink { return p.filters.Filter(stage, next) }
	}
	p.captions = captions.New(stage(plugins.Text), p.filters.Has(plugins.Text))
	p.Point = bridge.NewPoint(name, bridge.PointOptions{Linger: r.settings.Linger, Logger: log, Filter: func(next bridge.Sink) bridge.Sink {
		return p.filters.Filter(plugins.Source, p.captions.Source(next))
	}})
	opts := transcode.Options{Settings: r.settings.Transcode, Engines: engines, Logger: named, Output: stage(plugins.Output)}
	if p.filters.Has(plugins.PCM) {
		opts.PCM = stage(plugins.PCM)
	}
	p.transcoder = transcode.New(p.Stream(), opts)
	return p
}

// stop ends all that hangs on a closed point, and waits for it.
func (p *point) stop() {
	p.transcoder.Close()
	p.filters.Close()
}
