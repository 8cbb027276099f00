package server

import (
	"log/slog"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/announcer"
	"github.com/wmbridge/wmbridge/internal/captions"
	"github.com/wmbridge/wmbridge/internal/delay"
	"github.com/wmbridge/wmbridge/internal/engine"
	"github.com/wmbridge/wmbridge/internal/folder"
	"github.com/wmbridge/wmbridge/internal/forward"
	"github.com/wmbridge/wmbridge/internal/listener"
	"github.com/wmbridge/wmbridge/internal/record"
	"github.com/wmbridge/wmbridge/internal/transcode"
	"github.com/wmbridge/wmbridge/mrcp"
	"github.com/wmbridge/wmbridge/plugins"
)

// lastWords is how long a point that is removed waits for its final captions.
const lastWords = 3 * time.Second

// point is a publishing point with all that hangs on it.
//
//	source ▶ plugins ─┬▶ delay ▶ script commands ▶ mmsh, recorder
//	                  └▶ transcoder ▶ delay ▶ CEA-608 ▶ plugins ▶ RTSP
//	                      ▼      ▲
//	              plugins ▶ listener ▶ announcer
type point struct {
	*bridge.Point
	recipe
	origin origin
	// undelayed is the stream ahead of captions.delay.
	undelayed  *bridge.Stream
	delays     []*delay.Line
	filters    *plugins.Set
	captions   *captions.Captions
	listener   *listener.Listener   // nil without a captions server
	announcer  *announcer.Announcer // nil without an announcements server
	transcoder *transcode.Transcoder
	sources    *sources
	recorder   *record.Recorder // nil unless it records
	folder     *folder.Folder   // nil without a directory
	forwarders []*forward.Forwarder
	removed    chan struct{}

	// The table's mutex guards the rest.
	sessions  int
	watched   bool // a goroutine waits to remove it
	lastError error
	errorAt   time.Time
}

// services is what the points share.
type services struct {
	engines *engine.Finder
	speech  *speechServers
	log     *slog.Logger
}

func newPoint(name string, r recipe, origin origin, s services) *point {
	log := s.log.With("point", name)
	p := &point{recipe: r, origin: origin, removed: make(chan struct{}), filters: plugins.NewSet(r.plugins, plugins.SetOptions{Logger: log})}
	p.captions = captions.New(captions.Options{
		Filter:   func(next bridge.Sink) bridge.Sink { return p.filters.Filter(plugins.Text, next) },
		Filtered: p.filters.Has(plugins.Text), Script: p.settings.Captions.MMSH,
		Transcript: p.settings.Captions.Transcript, Point: name, Logger: log,
	})
	p.addSpeech(s.speech, log)
	p.Point = bridge.NewPoint(name, bridge.PointOptions{Linger: p.settings.Linger, Logger: s.log, Filter: p.sourcePath})
	if p.undelayed == nil {
		p.undelayed = p.Stream()
	}
	opts := transcode.Options{Settings: p.settings.Transcode, Engines: s.engines, Logger: log, Output: p.outputPath, AlwaysSound: p.announcer != nil}
	if p.filters.Has(plugins.PCM) || p.listener != nil || p.announcer != nil {
		opts.PCM = p.soundPath
	}
	p.transcoder = transcode.New(p.undelayed, opts)
	if dir := p.settings.Directory; dir != "" {
		p.folder = folder.New(dir)
	}
	for _, url := range p.settings.Forward {
		p.forwarders = append(p.forwarders, forward.New(forward.Options{URL: url, Original: p.Stream(), Transcoded: p.transcoder.Open, Logger: log}))
	}
	if r := p.settings.Record; r.Dir != "" {
		p.recorder = record.New(p.Stream(), record.Options{
			Dir: r.Dir, Point: name, Segment: r.Segment, Keep: r.Keep, MaxSize: int64(r.MaxSize) << 20, Logger: log,
		})
	}
	return p
}

func (p *point) addSpeech(servers *speechServers, log *slog.Logger) {
	if c := p.settings.Captions; c.Server != "" {
		p.listener = listener.New(listener.Options{
			URL: servers.url(c.Server, mrcp.SpeechRecog), Recognition: listener.Transcribe(c.Grammar, c.Language),
			HeedsEnd: c.Server == config.Builtin, Cue: p.captions.Add, Logger: log.With("for", "captions"),
		})
	}
	if a := p.settings.Announcements; a.Server != "" {
		p.announcer = announcer.New(announcer.Options{
			URL: servers.url(a.Server, mrcp.SpeechSynth), Settings: a, Cue: p.captions.Add, Logger: log.With("for", "announcements"),
		})
	}
}

func (p *point) sourcePath(next bridge.Sink) bridge.Sink {
	next = p.captions.Source(next)
	if p.settings.Captions.Delay > 0 {
		p.undelayed = bridge.NewStream(nil)
		next = delay.Fork(p.undelayed, p.delayed(next))
	}
	return p.filters.Filter(plugins.Source, next)
}

func (p *point) soundPath(next bridge.Sink) bridge.Sink {
	if p.announcer != nil {
		next = p.announcer.Mix(next)
	}
	if p.listener != nil {
		next = p.listener.Tap(next)
	}
	return p.filters.Filter(plugins.PCM, next)
}

func (p *point) outputPath(next bridge.Sink) bridge.Sink {
	return p.delayed(p.captions.Video(p.filters.Filter(plugins.Output, next)))
}

func (p *point) delayed(next bridge.Sink) bridge.Sink {
	if p.settings.Captions.Delay == 0 {
		return next
	}
	line := delay.New(p.settings.Captions.Delay, next)
	p.delays = append(p.delays, line)
	return line
}

// stop ends all that hangs on a closed point, and waits for it.
func (p *point) stop() {
	p.sources.close()
	if p.folder != nil {
		p.folder.Close()
	}
	for _, f := range p.forwarders {
		f.Close()
	}
	p.transcoder.Close()
	for _, line := range p.delays {
		line.Close()
	}
	if p.announcer != nil {
		p.announcer.Close()
	}
	if p.listener != nil {
		p.listener.Close(lastWords)
	}
	p.filters.Close()
	p.captions.Close()
	if p.recorder != nil {
		p.recorder.Close()
	}
}

// players returns the readers that are not the point's own parts.
func (p *point) players() []bridge.ReaderStatus {
	return slices.DeleteFunc(slices.Concat(p.Stream().Readers(), p.transcoder.Output().Readers()), func(r bridge.ReaderStatus) bool {
		return r.Peer.Protocol == transcode.Protocol || r.Peer.Protocol == record.Protocol || r.Peer.Protocol == forward.Protocol
	})
}
