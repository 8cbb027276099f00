package plugins

import (
	"log/slog"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/wmbridge/wmbridge/bridge"
)

// SetOptions configures a Set.
type SetOptions struct {
	// Logger records the plugins' failures and their own log lines. Nil discards
	// the records.
	Logger *slog.Logger
	// Offline is for input that is not live. The writer then blocks instead of
	// losing packets when the plugins are slow, and every call is timed.
	Offline bool
	// Events, if not nil, gets each event within the rate limit.
	Events EventHandler
}

// EventHandler takes the events that plugins raise. It is called from any
// goroutine while the plugin waits, so it must not block.
type EventHandler interface{ HandleEvent(Event) }

// EventHandlerFunc makes a function an [EventHandler].
type EventHandlerFunc func(Event)

// HandleEvent calls f.
func (f EventHandlerFunc) HandleEvent(e Event) { f(e) }

// Set runs the plugins of one point.
type Set struct {
	plugins   []*Plugin
	reporters []*reporter
	log       *slog.Logger
	offline   bool

	chains [lastStage + 1]*chain // nil for a stage that needs none
	// started is done once every plugin has been started once, successfully or
	// not.
	started sync.WaitGroup
	// halts counts the plugins with OnError Stop that are not running.
	halts atomic.Int32

	cueMu sync.Mutex // serializes the writers of cues
	cues  bridge.Sink
}

// NewSet starts an instance of each plugin. Within a stage they run in the order
// given. The Set must be closed.
func NewSet(plugins []*Plugin, opts SetOptions) *Set {
	s := &Set{plugins: plugins, log: orDiscard(opts.Logger), offline: opts.Offline}
	for _, p := range plugins {
		name := filepath.Base(p.spec.Path)
		r := newReporter(s.log.With("plugin", name))
		r.name, r.handler, r.offline = name, opts.Events, opts.Offline
		s.reporters = append(s.reporters, r)
	}
	for _, stage := range stages {
		c, needed := newChain(s, stage), false
		for i, p := range plugins {
			// A file that does not load may turn out to be for any stage.
			if declared := p.Stage(); declared == stage || declared == 0 {
				c.slots = append(c.slots, newSlot(c, len(c.slots), p, s.reporters[i]))
			}
			needed = len(c.slots) > 0 || needed || stage == Source && p.spec.OnError == Stop
		}
		if needed {
			s.chains[stage] = c
			s.started.Add(1)
		}
	}
	for _, c := range s.chains {
		if c != nil {
			go c.run()
		}
	}
	return s
}

// Filter returns a sink that passes packets through a stage's plugins to next,
// or next itself if the stage has none. Call it once per stage, before writing
// to any stage. The Picture stage has no sink: use [Set.FilterFrame].
//
// The Text stage also receives the cues that other stages emit. Filter sets the
// format of its sink, which is safe for concurrent use.
func (s *Set) Filter(stage Stage, next bridge.Sink) bridge.Sink {
	if stage == Picture {
		panic("plugins: the picture stage has no sink")
	}
	sink := next
	if c := s.chains[stage]; c != nil {
		c.next, sink = next, &c.queue
	}
	if stage != Text {
		return sink
	}
	s.cues = sink
	cueSink{s}.SetFormat(bridge.CueFormat())
	return cueSink{s}
}

// Has reports whether a stage has plugins. A plugin that does not load counts
// for every stage.
func (s *Set) Has(stage Stage) bool { return s.chains[stage] != nil && len(s.chains[stage].slots) > 0 }

// Backlog returns the number of packets queued for a stage's plugins. A writer
// that can slow down should do so while it is high, since a stage that falls
// behind drops packets.
func (s *Set) Backlog(stage Stage) int {
	if c := s.chains[stage]; c != nil {
		return c.queue.len()
	}
	return 0
}

// Status describes the plugins, in their order.
func (s *Set) Status() []Status {
	list := make([]Status, len(s.plugins))
	for i, p := range s.plugins {
		list[i] = s.reporters[i].status(p)
	}
	return list
}

// Close processes the queued packets, ends each stage's stream, and stops the
// plugins.
func (s *Set) Close() {
	for _, stage := range stages {
		if c := s.chains[stage]; c != nil {
			c.queue.close()
			<-c.done
		}
	}
}

// halt adds change to halts: 1 when a plugin with Stop goes down, and -1 when it
// is back.
func (s *Set) halt(change int32) {
	s.halts.Add(change)
	if c := s.chains[Source]; c != nil {
		c.queue.signal()
	}
}
