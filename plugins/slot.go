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
	// A replacement waits for a keyframe for at most maxTakeoverWait. If it
	// fails within its first probationPackets, the old instance is restored.
	maxTakeoverWait  = 15 * time.Second
	probationPackets = 200
	// One call in timingSample is timed, since reading the clock costs as much
	// as a call.
	timingSample = 16
)

// slot is a plugin's position in a chain. It starts, restarts and replaces the
// plugin's instances.
type slot struct {
	chain    *chain
	index    int
	plugin   *Plugin
	reporter *reporter

	version *version  // that of current, or the one to restart
	current *instance // nil while the plugin is down
	since   time.Time // when current took over
	calls   int
	// pending is a replacement that waits to take over. standby is the instance
	// that current replaced, kept for a rollback.
	pending, standby *instance
	pendingSince     time.Time

	starting chan startResult // non-nil while an instance is being started
	newest   int              // the number of the latest version that was tried
	backoff  retry.Backoff
	retryAt  time.Time
	halting  bool // this slot is counted in Set.halts

	// formatOut is what the instance formatBy made of formatIn.
	formatIn, formatOut *bridge.Format
	formatBy            *instance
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

// inOtherStage reports whether the plugin has turned out to be for another
// stage.
func (s *slot) inOtherStage() bool {
	return s.version.code != nil && s.version.stage != s.chain.scope.stage
}

// blocks reports whether the plugin is down, and packets of its kinds must not
// pass.
func (s *slot) blocks() bool {
	return s.current == nil && s.plugin.spec.OnError != Bypass && !s.inOtherStage()
}

// wanted returns the plugin's kinds, or all kinds if it did not load.
func (s *slot) wanted() kinds {
	if s.version.code == nil {
		return allKinds
	}
	return s.version.kinds
}

// prepare returns an instance of v that has not been started. A restart keeps
// the metrics. A new version starts with none, since it may use their names
// differently.
func (s *slot) prepare(v *version) *instance {
	in := newInstance(&s.plugin.spec, s.reporter)
	in.version = v
	if v == s.version {
		s.reporter.update(func() { in.metrics = s.reporter.metrics })
	}
	return in
}

func start(in *instance) startResult {
	v := in.version
	if v.filesErr != nil {
		return startResult{instance: in, err: v.filesErr}
	}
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
	if s.version.code != nil && !s.inOtherStage() {
		s.started(start(s.prepare(s.version)))
	}
	s.changed()
}

// poll collects an instance that has finished starting, and starts any restart
// or replacement that is due in the background.
func (s *slot) poll() {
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
	case s.starting != nil || s.inOtherStage():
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

// changed updates the chain, the status and Set.halts after current has changed.
func (s *slot) changed() {
	s.chain.stale = true
	if !s.inOtherStage() {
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
	if s.chain.scope.stage == Picture {
		return false
	}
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

// fail discards the current instance. It switches to the standby or the pending
// instance if there is one, and otherwise schedules a restart.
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
	s.current, s.pending, s.standby = nil, nil, nil
}
