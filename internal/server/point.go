package server

import (
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
	"github.com/wmbridge/wmbridge/internal/pipeline/swap"
	"github.com/wmbridge/wmbridge/internal/source"
	"github.com/wmbridge/wmbridge/internal/store/library"
	"github.com/wmbridge/wmbridge/plugins"
)

// point is a publishing point with its filters and outputs. It implements module.Point.
// A reload replaces its parts, and leaves its source, its players, its cues and its events alone.
type point struct {
	*bridge.Point
	shared
	input *swap.Switch
	// windowsMedia is the stream of that variant. It stays when a reload changes what it carries.
	windowsMedia *bridge.Stream
	cues         module.CueFeed
	events       module.EventFeed
	meter        meter
	folder       *library.Folder // nil without a directory
	removed      chan struct{}

	lastFailure atomic.Pointer[failure]
	// finished is when a pulled server last said that its broadcast was over.
	finished atomic.Pointer[time.Time]
	parts    atomic.Pointer[parts]
	// changing is held while the parts are replaced or stopped. It guards stopped.
	changing sync.Mutex
	stopped  bool
	// swapping is locked for writing from when the old chain stops taking cues until parts
	// holds the new one.
	swapping sync.RWMutex
	// closing counts the outputs that are closing in the background.
	closing sync.WaitGroup

	// The table's mutex guards the rest.
	origin     origin
	publishers int  // sessions that have not been released
	expiring   bool // a goroutine waits to remove the point
}

// parts is what a point's settings have built. It is immutable.
type parts struct {
	pointSpec
	*chain
	source, fallback *feeder // nil unless they are set
	outputs          []attachedOutput
}

// failure is why a publisher's session or a source has failed.
type failure struct {
	err error
	at  time.Time
}

// shared is what all points of a server use.
type shared struct {
	modules modules
	engines *ffmpeg.Finder
	speech  *speechServers
	log     *slog.Logger
}

func newPoint(name string, spec pointSpec, origin origin, s shared) *point {
	p := &point{shared: s, origin: origin, removed: make(chan struct{}), input: &swap.Switch{}}
	// The adapter gives a source of plain tracks the ASF header that the chain needs.
	p.meter.Sink = asftrack.NewAdapter(p.input, func(err error) {
		p.log.Error("part of the source can't be carried", "error", err)
		p.fail(err)
	})
	p.Point = bridge.NewPoint(name, bridge.PointOptions{Logger: s.log, Filter: func(bridge.Sink) bridge.Sink { return &p.meter }})
	p.log, p.engines = s.log.With("point", name), s.engines.For(name)
	p.windowsMedia = bridge.NewStream(p.log)
	p.windowsMedia.DeriveFrom(p.Stream())
	if dir := spec.settings.Directory; dir != "" {
		p.folder = library.New(dir)
	}
	first := &parts{pointSpec: spec, chain: newChain(p, spec, nil, 0)}
	p.parts.Store(first)
	p.input.Replace(func(swap.Progress) bridge.Sink { return first.in })
	p.configure(spec)
	return p
}

func (p *point) current() *parts { return p.parts.Load() }

func (p *point) Settings() config.Point   { return p.current().settings }
func (p *point) Cues() *module.CueFeed    { return &p.cues }
func (p *point) Removed() <-chan struct{} { return p.removed }

func (p *point) addEvent(e plugins.Event) {
	p.events.Add(module.Event{Plugin: e.Plugin, Name: e.Name, Text: e.Text, Time: e.Time, At: time.Now(), DroppedBefore: e.DroppedBefore})
}

func (p *point) fail(err error) {
	now := time.Now()
	if errors.Is(err, source.ErrFinished) {
		p.finished.Store(&now)
	}
	p.lastFailure.Store(&failure{err, now})
}

// configure replaces the parts whose settings differ in spec.
func (p *point) configure(spec pointSpec) {
	p.changing.Lock()
	defer p.changing.Unlock()
	if p.stopped {
		return
	}
	old, next := p.current(), *p.current()
	next.pointSpec = spec
	settings := spec.settings
	p.SetLinger(settings.Linger)
	if !sameChain(old.pointSpec, spec) {
		p.swapping.Lock()
		next.chain = old.handOver(p, spec)
		p.parts.Store(new(next))
		p.swapping.Unlock()
		defer old.stop()
	}
	next.outputs = p.attach(settings, old.outputs)
	// Store the settings before evicting a publisher, so that Publish rejects its reconnect.
	p.parts.Store(new(next))
	if len(settings.Source) > 0 {
		p.Reserve(errHasSource)
	} else {
		p.Reserve(nil)
	}
	next.source = p.feed(old.source, source.Options{Items: settings.Source}, settings.Connect)
	next.fallback = p.feed(old.fallback, source.Options{Items: settings.Fallback, Standby: true}, settings.Connect)
	p.parts.Store(&next)
}

// stop closes the point and all its parts, and waits for them.
func (p *point) stop() {
	p.Close()
	p.changing.Lock()
	defer p.changing.Unlock()
	p.stopped = true
	last := p.current()
	last.source.close()
	last.fallback.close()
	if p.folder != nil {
		p.folder.Close()
	}
	// The chain stops before the outputs, so that they get the packets that it still holds.
	last.stop()
	for _, output := range last.outputs {
		p.closing.Go(output.Close)
	}
	p.closing.Wait()
}
