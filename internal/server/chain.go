package server

import (
	"log/slog"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/pipeline/backpressure"
	"github.com/wmbridge/wmbridge/internal/pipeline/delay"
	"github.com/wmbridge/wmbridge/internal/pipeline/swap"
	"github.com/wmbridge/wmbridge/internal/pipeline/transcode"
	"github.com/wmbridge/wmbridge/internal/text/announce"
	"github.com/wmbridge/wmbridge/internal/text/captions"
	"github.com/wmbridge/wmbridge/internal/text/recognize"
	"github.com/wmbridge/wmbridge/mrcp"
	"github.com/wmbridge/wmbridge/plugins"
)

const (
	// lastWords is how long a chain that stops waits for its final captions.
	lastWords = 3 * time.Second
	// A source that is ahead of real time is slowed while more than maxPluginBacklog
	// packets wait for its plugins.
	maxPluginBacklog = 32
)

// chain is all that works on a point's media. New settings get a new one, between
// the same source and the same two streams.
//
//	source ▶ plugins ─┬▶ delay ▶ script commands ▶ mmsh, recorder
//	                  └▶ transcoder ▶ delay ▶ CEA-608 ▶ plugins ▶ RTSP, HLS
//	                      ▼      ▲
//	              plugins ▶ listener ▶ announcer
type chain struct {
	in bridge.Sink
	// undelayed is the stream ahead of captions.delay.
	undelayed *bridge.Stream
	delay     time.Duration
	// The two lines of captions.delay are nil without one.
	sourceDelay, outputDelay *delay.Line
	filters                  *plugins.Set
	captions                 *captions.Captions
	listener                 *recognize.Recognizer // nil without a captions server
	announcer                *announce.Announcer   // nil without an announcements server
	transcoder               *transcode.Transcoder
	// The ways out, to the point's stream and to the transcoder's.
	toStream, toOutput *swap.Outlet
	// fromTranscoder leads to toOutput, through the delay and the plugins.
	fromTranscoder *swap.Outlet
}

// sameChain reports whether two recipes call for the same chain.
func sameChain(a, b recipe) bool {
	x, y := a.settings, b.settings
	return slices.Equal(a.plugins, b.plugins) && x.Transcode == y.Transcode && x.Captions == y.Captions && x.Announcements == y.Announcements
}

// newChain returns a chain that leads to p's stream. After is the transcoder that
// it follows, if any.
func newChain(p *point, r recipe, after *transcode.Transcoder) *chain {
	c := &chain{
		undelayed: p.Stream(), delay: r.settings.Captions.Delay, toStream: swap.NewOutlet(p.Stream()),
		filters: plugins.NewSet(r.plugins, plugins.SetOptions{Logger: p.log}),
	}
	c.captions = captions.New(captions.Options{
		Filter:   func(next bridge.Sink) bridge.Sink { return c.filters.Filter(plugins.Text, next) },
		Filtered: c.filters.Has(plugins.Text), Script: r.settings.Captions.MMSH, Feed: &p.cues,
		Transcript: r.settings.Captions.Transcript, Point: p.Name(), Logger: p.log,
	})
	c.addSpeech(r.settings, p.speech, p.log)
	c.in = c.sourcePath(c.toStream, p.recorderBehind)
	opts := transcode.Options{
		Settings: r.settings.Transcode, Engines: p.engines, Logger: p.log, Output: c.outputPath, AlwaysSound: c.announcer != nil, After: after,
	}
	if c.filters.Has(plugins.PCM) || c.listener != nil || c.announcer != nil {
		opts.PCM = c.soundPath
	}
	c.transcoder = transcode.New(c.undelayed, opts)
	return c
}

func (c *chain) addSpeech(settings config.Point, servers *speechServers, log *slog.Logger) {
	if s := settings.Captions; s.Server != "" {
		c.listener = recognize.New(recognize.Options{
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

func (c *chain) sourcePath(next bridge.Sink, recorderBehind func() bool) bridge.Sink {
	next = c.captions.Source(next)
	if c.delay > 0 {
		// The line gives a burst back as a burst, when the source has long been let through.
		origin := c.undelayed
		c.undelayed, c.sourceDelay = bridge.NewStream(nil), delay.New(c.delay, backpressure.New(next, recorderBehind))
		c.undelayed.DeriveFrom(origin)
		next = delay.Fork(c.undelayed, c.sourceDelay)
	}
	congested := func() bool { return recorderBehind() || c.filters.Backlog(plugins.Source) > maxPluginBacklog }
	return backpressure.New(c.filters.Filter(plugins.Source, next), congested)
}

func (c *chain) soundPath(next bridge.Sink) bridge.Sink {
	if c.announcer != nil {
		next = c.announcer.Mix(next)
	}
	if c.listener != nil {
		next = c.listener.Tap(next)
	}
	return c.filters.Filter(plugins.PCM, next)
}

func (c *chain) outputPath(next bridge.Sink) bridge.Sink {
	c.toOutput = swap.NewOutlet(next)
	next = c.captions.Video(c.filters.Filter(plugins.Output, c.toOutput))
	if c.delay > 0 {
		c.outputDelay = delay.New(c.delay, next)
		next = c.outputDelay
	}
	c.fromTranscoder = swap.NewOutlet(next)
	return c.fromTranscoder
}

// handOver replaces the chain with a new one while the source and the readers
// stay. It must still be stopped.
func (c *chain) handOver(p *point, r recipe) (next *chain) {
	c.fromTranscoder.Cut()
	c.transcoder.Close()
	p.input.Replace(func(played swap.Progress) bridge.Sink {
		c.toStream.Leave()
		c.toOutput.Leave()
		c.drain()
		c.toStream.Cut()
		c.toOutput.Cut()
		next = newChain(p, r, c.transcoder)
		if played.Begun {
			next.captions.Resume(c.captions, played.Start, played.Edge)
		}
		return next.in
	})
	return next
}

// drain passes on what the plugins and the delay hold, and closes them. The output
// meets its delay before its plugins, and the source after.
func (c *chain) drain() {
	if c.outputDelay != nil {
		c.outputDelay.Close()
	}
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
	if c.listener != nil {
		c.listener.Close(lastWords)
	}
	c.drain()
	c.captions.Close()
}
