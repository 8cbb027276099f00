package server

import (
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/pipeline/backpressure"
	"github.com/wmbridge/wmbridge/internal/pipeline/delay"
	"github.com/wmbridge/wmbridge/internal/pipeline/snapshot"
	"github.com/wmbridge/wmbridge/internal/pipeline/swap"
	"github.com/wmbridge/wmbridge/internal/pipeline/transcode"
	"github.com/wmbridge/wmbridge/internal/text/announce"
	"github.com/wmbridge/wmbridge/internal/text/captions"
	"github.com/wmbridge/wmbridge/internal/text/recognize"
	"github.com/wmbridge/wmbridge/mrcp"
	"github.com/wmbridge/wmbridge/plugins"
)

const (
	// finalCueTimeout is how long a chain that is stopping waits for the recognizer's last result.
	finalCueTimeout = 3 * time.Second
	// A source that is ahead of real time is slowed while more than maxPluginBacklog
	// packets wait for its plugins.
	maxPluginBacklog = 32
)

// chain is the filters that a point's media goes through. When their settings change, a
// new chain is put between the same source and the same streams.
//
//	source ▶ plugins ─┬▶ delay ▶ script commands ─────────────────▶ Original, and WindowsMedia unless transcoded
//	                  └▶ transcoder ─┬▶ delay ▶ CEA-608 ▶ plugins ▶ each H.264 variant
//	                      ▼      ▲   └▶ delay ▶ script commands ──▶ WindowsMedia if transcoded
//	              plugins, recognizer, announcer
type chain struct {
	in bridge.Sink
	// undelayed is the original stream before captions.delay holds it back.
	undelayed   *bridge.Stream
	delay       time.Duration
	sourceDelay *delay.Line // nil without captions.delay
	filters     *plugins.Set
	captions    *captions.Captions
	recognizer  *recognize.Recognizer // nil without a captions server
	announcer   *announce.Announcer   // nil without an announcements server
	transcoder  *transcode.Transcoder
	// toStream leads to the streams that carry the original.
	toStream *swap.Outlet
	// lastSnapshot goes with the chain, since the next one may hide what it shows.
	lastSnapshot snapshot.Cache

	// paths grows when a player is the first to ask for a variant.
	pathsMu sync.Mutex
	paths   []*outputPath
}

// sameChain reports whether two specs would build the same chain.
func sameChain(a, b pointSpec) bool {
	x, y := a.settings, b.settings
	return slices.Equal(a.plugins, b.plugins) && x.Transcode == y.Transcode && slices.Equal(x.Renditions, y.Renditions) &&
		x.Captions == y.Captions && x.Announcements == y.Announcements
}

// newChain returns a chain that leads to p's streams. After is the transcoder of the chain
// that it replaces, or nil, and edge is the latest time that has entered that chain.
func newChain(p *point, spec pointSpec, after *transcode.Transcoder, edge time.Duration) *chain {
	var original bridge.Sink = p.Stream()
	if !spec.transcodesWindowsMedia() {
		original = delay.Fork(p.windowsMedia, original)
	}
	c := &chain{
		undelayed: p.Stream(), delay: spec.settings.Captions.Delay, toStream: swap.NewOutlet(original),
		filters: plugins.NewSet(spec.plugins, plugins.SetOptions{Logger: p.log, Events: plugins.EventHandlerFunc(p.addEvent)}),
	}
	c.captions = captions.New(captions.Options{
		Filter:   func(next bridge.Sink) bridge.Sink { return c.filters.Filter(plugins.Text, next) },
		Filtered: c.filters.Has(plugins.Text), Script: spec.settings.Captions.MMSH, Feed: &p.cues,
		OnCue:      func(cue module.Cue) { c.filters.Cue(cue.Time, cue.Duration, cue.Text) },
		Transcript: spec.settings.Captions.Transcript, Point: p.Name(), Logger: p.log,
	})
	c.addSpeech(spec.settings, p.speech, p.log)
	c.in = c.sourcePath(c.toStream, p.outputBehind)
	opts := transcode.Options{
		Settings: spec.settings.Transcode, Engines: p.engines, Logger: p.log, After: after,
		Renditions: spec.settings.Renditions, Output: c.mainPath, OtherOutput: c.otherPath(spec.plugins, p.log), AlwaysSound: c.announcer != nil,
	}
	if c.filters.Has(plugins.Picture) {
		opts.Picture = c.filters
	}
	if spec.transcodesWindowsMedia() {
		opts.WindowsMedia = c.windowsMediaPath(p.windowsMedia, edge)
	}
	if c.filters.Has(plugins.PCM) || c.recognizer != nil || c.announcer != nil {
		opts.PCM = c.pcmPath
	}
	c.transcoder = transcode.New(c.undelayed, opts)
	return c
}

func (c *chain) addSpeech(settings config.Point, servers *speechServers, log *slog.Logger) {
	if s := settings.Captions; s.Server != "" {
		c.recognizer = recognize.New(recognize.Options{
			URL: servers.url(s.Server, mrcp.SpeechRecog), Recognition: recognize.Transcribe(s.Grammar, s.Language),
			HeedsEnd: s.Server == config.Builtin, Cue: c.captions.Add, Logger: log.With("for", "captions"),
		})
	}
	if s := settings.Announcements; s.Server != "" {
		c.announcer = announce.New(announce.Options{
			URL: servers.url(s.Server, mrcp.SpeechSynth), Settings: s, Cue: c.captions.Add, Logger: log.With("for", "announcements"),
		})
	}
}

func (c *chain) sourcePath(next bridge.Sink, outputBehind func() bool) bridge.Sink {
	next = c.captions.Source(next)
	if c.delay > 0 {
		// A burst leaves the delay line as a burst, when it is too late to slow the source.
		// So the line gets backpressure of its own.
		origin := c.undelayed
		c.undelayed, c.sourceDelay = bridge.NewStream(nil), delay.New(c.delay, backpressure.New(next, outputBehind))
		c.undelayed.DeriveFrom(origin)
		next = delay.Fork(c.undelayed, c.sourceDelay)
	}
	congested := func() bool { return outputBehind() || c.filters.Backlog(plugins.Source) > maxPluginBacklog }
	return backpressure.New(c.filters.Filter(plugins.Source, next), congested)
}

func (c *chain) pcmPath(next bridge.Sink) bridge.Sink {
	if c.announcer != nil {
		next = c.announcer.Mix(next)
	}
	if c.recognizer != nil {
		next = c.recognizer.Tap(next)
	}
	return c.filters.Filter(plugins.PCM, next)
}

// handOver replaces c with a new chain, while the source and the readers stay connected.
// The caller must then stop c.
func (c *chain) handOver(p *point, spec pointSpec) (next *chain) {
	c.transcoder.Freeze()
	c.eachPath(func(path *outputPath) { path.entry.Cut() })
	c.transcoder.Close()
	p.input.Replace(func(played swap.Progress) bridge.Sink {
		c.toStream.Leave()
		c.eachPath(func(path *outputPath) { path.exit.Leave() })
		c.drain()
		c.toStream.Cut()
		c.eachPath(func(path *outputPath) { path.exit.Cut() })
		next = newChain(p, spec, c.transcoder, played.Edge)
		if next.filters.Has(plugins.Picture) {
			next.forgetEarlierPictures(p, spec)
		}
		if played.Begun {
			next.captions.Resume(c.captions, played.Start, played.Edge)
		}
		return next.in
	})
	return next
}

// forgetEarlierPictures keeps new players and recordings from starting with cached pictures
// that c's plugins have not seen.
func (c *chain) forgetEarlierPictures(p *point, spec pointSpec) {
	for _, stream := range c.transcoder.Streams() {
		stream.ForgetVideo()
	}
	if spec.transcodesWindowsMedia() {
		p.windowsMedia.ForgetVideo()
	}
}

// drain flushes and closes the delay lines and the plugins, each before the one that it
// feeds: an output's delay comes before its plugins, and the source's after.
func (c *chain) drain() {
	c.eachPath(func(path *outputPath) {
		if path.delay != nil {
			path.delay.Close()
		}
		if path.filters != nil {
			path.filters.Close()
		}
	})
	c.filters.Close()
	if c.sourceDelay != nil {
		c.sourceDelay.Close()
	}
}

// stop ends the chain, and waits for it.
func (c *chain) stop() {
	c.transcoder.Close()
	if c.announcer != nil {
		c.announcer.Close()
	}
	if c.recognizer != nil {
		c.recognizer.Close(finalCueTimeout)
	}
	c.drain()
	c.captions.Close()
}
