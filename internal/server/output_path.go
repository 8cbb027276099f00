package server

import (
	"log/slog"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/pipeline/delay"
	"github.com/wmbridge/wmbridge/internal/pipeline/swap"
	"github.com/wmbridge/wmbridge/internal/pipeline/transcode"
	"github.com/wmbridge/wmbridge/plugins"
)

// outputPath is the part of a chain between the transcoder and one variant's stream.
type outputPath struct {
	// entry and exit let a reload cut the path out without ending the stream.
	entry, exit *swap.Outlet
	delay       *delay.Line // nil without captions.delay
	// filters has the path's own instances of the output plugins. It is nil for the main
	// variant, which uses those of the chain, and for Windows Media.
	filters *plugins.Set
}

// addPath adds a path that leads through the delay, and then through filter, to stream.
func (c *chain) addPath(stream bridge.Sink, filters *plugins.Set, filter func(bridge.Sink) bridge.Sink) bridge.Sink {
	path := &outputPath{exit: swap.NewOutlet(stream), filters: filters}
	next := filter(path.exit)
	if c.delay > 0 {
		path.delay = delay.New(c.delay, next)
		next = path.delay
	}
	path.entry = swap.NewOutlet(next)
	c.pathsMu.Lock()
	defer c.pathsMu.Unlock()
	c.paths = append(c.paths, path)
	return path.entry
}

func (c *chain) eachPath(do func(*outputPath)) {
	c.pathsMu.Lock()
	paths := slices.Clone(c.paths)
	c.pathsMu.Unlock()
	for _, path := range paths {
		do(path)
	}
}

func (c *chain) mainPath(stream bridge.Sink) bridge.Sink {
	return c.addPath(stream, nil, func(next bridge.Sink) bridge.Sink { return c.captions.Video(c.filters.Filter(plugins.Output, next)) })
}

// otherPath returns the function that adds the path of another H.264 variant. A plugin keeps
// state for one stream, so each variant gets instances of its own. Only those of the main
// variant add cues and events, and show in the status.
func (c *chain) otherPath(all []*plugins.Plugin, log *slog.Logger) func(bridge.Sink) bridge.Sink {
	// A plugin that does not load has no stage yet, and may be for this one.
	otherStage := func(p *plugins.Plugin) bool { return p.Stage() != plugins.Output && p.Stage() != 0 }
	own := slices.DeleteFunc(slices.Clone(all), otherStage)
	return func(stream bridge.Sink) bridge.Sink {
		filters := plugins.NewSet(own, plugins.SetOptions{Logger: log.With("for", "another variant")})
		return c.addPath(stream, filters, func(next bridge.Sink) bridge.Sink { return c.captions.Video(filters.Filter(plugins.Output, next)) })
	}
}

// windowsMediaPath returns where the transcoder writes WMV and WMA, after the given time.
func (c *chain) windowsMediaPath(stream *bridge.Stream, after time.Duration) *transcode.WindowsMediaOutput {
	return &transcode.WindowsMediaOutput{Sink: c.addPath(stream, nil, c.captions.Transcoded), Stream: stream, After: after}
}
