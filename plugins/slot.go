package plugins

import (
	"errors"
	"fmt"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/retry"
)

const (
	minBackoff = 250 * time.Millisecond
	maxBackoff = 30 * time.Second
	// An instance that has run for steadyAfter resets the backoff.
	steadyAfter = 30 * time.Second
	// A replacement waits for a keyframe for at most maxTakeoverWait. If it fails
	// within its first probation packets, the old instance comes back.
	maxTakeoverWait = 15 * time.Second
	probation       = 200
	// One call in timingSample is timed, since reading the clock costs as much as one.
	timingSample = 16
)

// slot is a plugin's place in a chain, with the instances that fill it.
type slot struct {
	chain    *chain
	index    int
	plugin   *Plugin
	reporter *reporter

	version *version  // of current, or of what is to be restarted
	current *instance // nil while the plugin is down
	since   time.Time // when it took over
	calls   int
	// pending is a replacement that waits to take over, and standby the instance
	// that current took over from.
	pending, standby *instance
	pendingSince     time.Time

	starting chan startResult // non-nil while an instance is being started
	newest   int              // the number of the latest version that was tried
	backoff  retry.Backoff
	retryAt  time.Time
	halting  bool // it counts in the set's halts

	// described is the format that it made of seen, and describer who did.
	seen, described *bridge.Format
	describer       *instance
}

type startResult struct {
	instance *instance
	err      error
}

func newSlot(c *chain, index int, p *Plugin, r *reporter) *slot {
	v := p.latest.Load()
	return &slot{
		chain: c, index: index, plugin: p, reporter: r, version: v, newest: v.number,
		backoff: retry.Backoff{Min: minBackoff, Max: maxBackoff, NoJitter: true},
	}
}

// elsewhere reports whether the plugin has turned out to be for another stage.
func (s *slot) elsewhere() bool {
	return s.version.code != nil && s.version.stage != s.chain.scope.stage
}

// blocks reports whether the plugin is down, and nothing of its own may pass.
func (s *slot) blocks() bool {
	return s.current == nil && s.plugin.spec.OnError != Bypass && !s.elsewhere()
}

// wanted returns the kinds of the plugin, or all if it could not say.
func (s *slot) wanted() kinds {
	if s.version.code == nil {
		return allKinds
	}
	return s.version.kinds
}

// prepare returns an instance of v that has not started. A restart goes on with the
// metrics, and other code, which may use their names otherwise, begins afresh.
func (s *slot) prepare(v *version) *instance {
	in := newInstance(&s.plugin.spec, s.reporter)
	if in.version = v; v == s.version {
		s.reporter.update(func() { in.metrics = s.reporter.metrics })
	}
	return in
}

func start(in *instance) startResult {
	v := in.version
	err := in.instantiate(v.code)
	if err == nil && (in.stage != v.stage || in.kinds != v.kinds) {
		err = errors.New("wants gave another answer than it did when the plugin was loaded")
	}
	if err == nil {
		err = in.init()
	}
	return startResult{instance: in, err: err}
}

func (s *slot) startFirst() {
	if s.version.code != nil && !s.elsewhere() {
		s.started(start(s.prepare(s.version)))
	}
	s.changed()
}

// tend starts what is due in the background, and collects what has started.
func (s *slot) tend() {
	select {
	case result := <-s.starting:
		s.starting = nil
		s.started(result)
	default:
	}
	if s.current != nil {
		s.reporter.memory.Store(int64(s.current.memory.Size()))
	}
	if s.pending != nil && (!s.needsKeyframe() || time.Since(s.pendingSince) > maxTakeoverWait) {
		s.takeOver()
	}
	v := s.plugin.latest.Load()
	switch {
	case s.starting != nil || s.elsewhere():
		return
	case v.number > s.newest && v.stage != s.chain.scope.stage:
		s.version = v
		s.changed()
		return
	case v.number > s.newest:
		s.newest = v.number
	case s.current == nil && s.version.code != nil && time.Now().After(s.retryAt):
		v = s.version
	default:
		return
	}
	starting, in := make(chan startResult, 1), s.prepare(v)
	s.starting = starting
	go func() { starting <- start(in) }()
}

func (s *slot) started(r startResult) {
	switch {
	case r.err != nil && s.current != nil:
		r.instance.close()
		s.reject(r.err)
	case r.err != nil:
		r.instance.close()
		s.version = r.instance.version
		s.fail(r.err)
	case s.current != nil:
		s.pending.close()
		s.pending, s.pendingSince = r.instance, time.Now()
	default:
		if r.instance.version != s.version {
			s.backoff.Reset()
		}
		if !s.retryAt.IsZero() || r.instance.version != s.version {
			s.reporter.log.Info("plugin started again")
		}
		s.use(r.instance)
	}
}

func (s *slot) use(in *instance) {
	s.current, s.version, s.since, s.calls = in, in.version, time.Now(), 0
	s.reporter.memory.Store(int64(in.memory.Size()))
	s.reporter.update(func() { s.reporter.metrics = in.metrics })
	s.changed()
}

// changed makes a change of instance known.
func (s *slot) changed() {
	s.chain.stale = true
	if !s.elsewhere() {
		s.reporter.update(func() { s.reporter.running = s.current != nil })
	}
	if halting := s.blocks() && s.plugin.spec.OnError == Stop; halting && !s.halting {
		s.halting = true
		s.chain.set.halt(1)
	} else if !halting && s.halting {
		s.halting = false
		s.chain.set.halt(-1)
	}
}

func (s *slot) needsKeyframe() bool {
	for i := range s.chain.scope.tracks {
		if s.chain.scope.tracks[i].kind == kindVideo {
			return true
		}
	}
	return false
}

// takeOver puts the replacement in place, and keeps the old instance in case it fails.
func (s *slot) takeOver() {
	next := s.pending
	s.pending = nil
	s.flush()
	s.standby.close()
	s.standby = s.current
	s.backoff.Reset()
	s.reporter.update(func() { s.reporter.err = nil })
	s.use(next)
	s.reporter.log.Info("a replaced plugin has taken over")
}

func (s *slot) reject(err error) {
	s.reporter.update(func() { s.reporter.err = fmt.Errorf("the replacement failed: %w", err) })
	s.reporter.log.Error("a replaced plugin failed, and the old one goes on", "error", err)
}

// fail gives up the current instance, for another if there is one.
func (s *slot) fail(err error) {
	failed := s.current
	failed.close()
	if old := s.standby; old != nil {
		s.standby = nil
		s.reject(err)
		s.use(old)
		return
	}
	if failed != nil && time.Since(s.since) > steadyAfter {
		s.backoff.Reset()
	}
	s.reporter.update(func() { s.reporter.err, s.reporter.failures = err, s.reporter.failures+1 })
	delay := s.backoff.Next()
	s.reporter.log.Error("a plugin failed", "error", err, "on_error", s.plugin.spec.OnError, "restart_in", delay)
	s.current, s.retryAt = nil, time.Now().Add(delay)
	if next := s.pending; next != nil {
		s.pending = nil
		s.use(next)
		return
	}
	s.changed()
}

func (s *slot) close() {
	if s.starting != nil {
		(<-s.starting).instance.close()
	}
	if s.current != nil {
		s.reporter.memory.Store(int64(s.current.memory.Size()))
	}
	for _, in := range []*instance{s.current, s.pending, s.standby} {
		in.close()
	}
}
