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
	// Logger gets the plugins' failures and their own lines. Nil discards them.
	Logger *slog.Logger
	// Offline is for input that is not live. Its writer waits for the plugins, where
	// it would otherwise lose packets, and every call is timed.
	Offline bool
}

// Set runs the plugins of one point.
type Set struct {
	plugins   []*Plugin
	reporters []*reporter
	log       *slog.Logger
	offline   bool

	chains [Text + 1]*chain // nil where no plugin is or could be
	// started is done once every plugin has had its first try.
	started sync.WaitGroup
	// halts counts the plugins with Stop that are not running.
	halts atomic.Int32

	cueMu sync.Mutex // orders the writers of cues
	cues  bridge.Sink
}

// NewSet starts an instance of each plugin, and must be closed. Within a stage
// they run in the order given.
func NewSet(plugins []*Plugin, opts SetOptions) *Set {
	s := &Set{plugins: plugins, log: orDiscard(opts.Logger), offline: opts.Offline}
	for _, p := range plugins {
		s.reporters = append(s.reporters, newReporter(s.log.With("plugin", filepath.Base(p.spec.Path))))
	}
	for stage := Source; stage <= Text; stage++ {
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

// Filter returns the sink that leads through a stage's plugins to next, or next
// itself if the stage has none. Call it once for a stage, before any is written to.
//
// The sink of Text also takes the cues that other stages emit. It is given its
// format here, and is safe for concurrent use.
func (s *Set) Filter(stage Stage, next bridge.Sink) bridge.Sink {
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

// Has reports whether a stage has plugins, or one that does not load and so may be
// for it.
func (s *Set) Has(stage Stage) bool { return s.chains[stage] != nil && len(s.chains[stage].slots) > 0 }

// Backlog returns how many packets wait for a stage's plugins to take them. A writer that
// can go slower should do so while there are many, since a stage that is behind drops them.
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

// Close works off what has been written, ends each stage's stream, and stops the
// plugins.
func (s *Set) Close() {
	for _, c := range s.chains {
		if c != nil {
			c.queue.close()
			<-c.done
		}
	}
}

// halt counts a plugin with Stop as down, or with -1 as up again.
func (s *Set) halt(change int32) {
	s.halts.Add(change)
	if c := s.chains[Source]; c != nil {
		c.queue.signal()
	}
}

type cueSink struct{ set *Set }

func (c cueSink) do(f func(bridge.Sink)) {
	c.set.cueMu.Lock()
	defer c.set.cueMu.Unlock()
	if c.set.cues != nil {
		f(c.set.cues)
	}
}

func (c cueSink) SetFormat(f *bridge.Format) { c.do(func(s bridge.Sink) { s.SetFormat(f) }) }
func (c cueSink) End()                       { c.do(bridge.Sink.End) }

func (c cueSink) Publish(cues ...*bridge.Packet) { c.do(func(s bridge.Sink) { s.Publish(cues...) }) }
