package server

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/forward"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
	"github.com/wmbridge/wmbridge/internal/pipeline/snapshot"
	"github.com/wmbridge/wmbridge/internal/pipeline/swap"
	"github.com/wmbridge/wmbridge/internal/source"
	"github.com/wmbridge/wmbridge/internal/store/library"
	"github.com/wmbridge/wmbridge/internal/store/record"
)

// pushProtocol is that of an encoder's bridge.Peer.
const pushProtocol = "push"

// point is a publishing point with all that hangs on it. Its source, its players
// and its cues outlast a change of settings.
type point struct {
	*bridge.Point
	services
	input        *swap.Switch
	cues         module.CueFeed
	meter        meter
	lastSnapshot snapshot.Cache
	folder       *library.Folder // nil without a directory
	removed      chan struct{}

	failure atomic.Pointer[failure] // the latest
	// finished is when a pulled server last said that its broadcast was over.
	finished atomic.Pointer[time.Time]
	parts    atomic.Pointer[parts]
	// changing is held while the parts are replaced or stopped.
	changing sync.Mutex
	stopped  bool
	// swapping is held from when a chain takes no more cues until parts has the next.
	swapping sync.RWMutex
	// closing counts the forwarders that are saying goodbye, for which no reload waits.
	closing sync.WaitGroup

	// The table's mutex guards the rest.
	origin   origin
	sessions int
	watched  bool // a goroutine waits to remove it
}

// parts is what a point's settings make. It is immutable.
type parts struct {
	recipe
	*chain
	source, fallback *feeder              // nil unless they are set
	recorder         *record.Recorder     // nil unless it records
	forwarders       []*forward.Forwarder // one for each of settings.Forward
}

// failure is why an encoder's session or a source has failed.
type failure struct {
	err error
	at  time.Time
}

// services is what the points share.
type services struct {
	engines *ffmpeg.Finder
	speech  *speechServers
	grace   *retentionGrace
	log     *slog.Logger
}

func newPoint(name string, r recipe, origin origin, s services) *point {
	p := &point{services: s, origin: origin, removed: make(chan struct{}), input: &swap.Switch{}}
	// The adapter gives a source of plain tracks the ASF header that the chain needs.
	p.meter.Sink = asftrack.NewAdapter(p.input, func(err error) {
		p.log.Error("part of the source can't be carried", "error", err)
		p.fail(err)
	})
	p.Point = bridge.NewPoint(name, bridge.PointOptions{Logger: s.log, Filter: func(bridge.Sink) bridge.Sink { return &p.meter }})
	p.log = s.log.With("point", name)
	if dir := r.settings.Directory; dir != "" {
		p.folder = library.New(dir)
	}
	bare := &parts{recipe: r.bare(), chain: newChain(p, r, nil)}
	p.parts.Store(bare)
	p.input.Replace(func(swap.Progress) bridge.Sink { return bare.in })
	p.configure(r)
	return p
}

// now returns the point's current parts.
func (p *point) now() *parts { return p.parts.Load() }

func (p *point) fail(err error) {
	now := time.Now()
	if errors.Is(err, source.ErrFinished) {
		p.finished.Store(&now)
	}
	p.failure.Store(&failure{err, now})
}

// configure replaces those parts that r sets otherwise.
func (p *point) configure(r recipe) {
	p.changing.Lock()
	defer p.changing.Unlock()
	if p.stopped {
		return
	}
	old, next := p.now(), *p.now()
	next.recipe = r
	p.SetLinger(r.settings.Linger)
	if !sameChain(old.recipe, r) {
		p.swapping.Lock()
		next.chain = old.handOver(p, r)
		p.parts.Store(new(next))
		p.swapping.Unlock()
		defer old.stop()
	}
	if r.settings.Record != old.settings.Record {
		next.recorder = p.recordBy(r.settings.Record, old.recorder)
	}
	next.forwarders = p.forwardTo(r.settings.Forward, old)
	p.parts.Store(new(next)) // first, or the encoder could come back
	p.evictEncoder()
	next.source = p.feed(old.source, source.Options{Items: r.settings.Source}, r.settings.Connect)
	next.fallback = p.feed(old.fallback, source.Options{Items: r.settings.Fallback, Standby: true}, r.settings.Connect)
	p.parts.Store(&next)
}

// evictEncoder disconnects one that pushes to a point with a source. A session that
// was set up before the point got that can start at any time after.
func (p *point) evictEncoder() {
	if s, ok := p.Source(); ok && s.Peer.Protocol == pushProtocol && len(p.now().settings.Source) > 0 {
		p.Disconnect()
	}
}

// recordBy returns the recorder that r asks for, if any, in the place of old.
func (p *point) recordBy(r config.Record, old *record.Recorder) *record.Recorder {
	opts := record.Options{
		Dir: r.Dir, Point: p.Name(), Segment: r.Segment, Logger: p.log,
		Keep: r.Keep, MaxSize: int64(r.MaxSize) << 20, RetentionFrom: p.grace.until(p.Name()),
	}
	switch {
	case r.Dir != "" && old != nil:
		return old.Renew(opts)
	case r.Dir != "":
		return record.New(p.Stream(), opts)
	case old != nil:
		old.Close()
	}
	return nil
}

func (p *point) recorderBehind() bool {
	recorder := p.now().recorder
	return recorder != nil && recorder.Behind()
}

// forwardTo returns a forwarder for each URL. It keeps those of old that are
// still wanted, and closes the rest.
func (p *point) forwardTo(urls []string, old *parts) []*forward.Forwarder {
	list := make([]*forward.Forwarder, len(urls))
	for i, f := range old.forwarders {
		if at := slices.Index(urls, old.settings.Forward[i]); at >= 0 && list[at] == nil {
			list[at] = f
		} else {
			p.closing.Go(f.Close)
		}
	}
	for i, url := range urls {
		if list[i] == nil {
			list[i] = forward.New(forward.Options{URL: url, Senders: senders(), Stream: p.Stream(), Open: p.variant, Logger: p.log})
		}
	}
	return list
}

// variant is the point's module.Opener.
func (p *point) variant(ctx context.Context, v module.Variant) (*bridge.Stream, error) {
	if v == module.Original {
		return p.Stream(), nil
	}
	return p.transcoded(ctx)
}

// transcoded waits for the point's transcode. If a reload replaces the transcoder
// meanwhile, it asks the new one.
func (p *point) transcoded(ctx context.Context) (*bridge.Stream, error) {
	for asked := p.settledChain(); ; {
		stream, err := asked.transcoder.Open(ctx)
		latest := p.settledChain()
		if err == nil || latest == asked {
			return stream, err
		}
		asked = latest
	}
}

// settledChain returns the chain, once a reload that is replacing it has done so.
func (p *point) settledChain() *chain {
	p.swapping.RLock()
	defer p.swapping.RUnlock()
	return p.now().chain
}

// stop closes the point, ends all that hangs on it, and waits for that.
func (p *point) stop() {
	p.Close()
	p.changing.Lock()
	defer p.changing.Unlock()
	p.stopped = true
	last := p.now()
	last.source.close()
	last.fallback.close()
	if p.folder != nil {
		p.folder.Close()
	}
	last.stop() // first, so that the forwarders and the recorder get what the chain holds
	p.forwardTo(nil, last)
	if last.recorder != nil {
		last.recorder.Close()
	}
	p.closing.Wait()
}

// players returns the readers that are not the server's own parts, which have no address.
func (p *point) players() []bridge.ReaderStatus {
	readers := slices.Concat(p.Stream().Readers(), p.now().transcoder.Output().Readers())
	return slices.DeleteFunc(readers, func(r bridge.ReaderStatus) bool { return !r.Peer.Address.IsValid() })
}
