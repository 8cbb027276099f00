package plugins

import (
	"cmp"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/filewatch"
)

// OnError says what happens to a stream while its plugin is not working.
type OnError string

// The choices. With Drop and Stop, no packet that the plugin would have filtered
// gets through.
const (
	Bypass OnError = "bypass" // packets and metadata pass unchanged
	Drop   OnError = "drop"   // packets of the plugin's kinds are dropped, and so is the metadata
	Stop   OnError = "stop"   // the point goes off the air
)

// Spec names a plugin and says how to run it.
type Spec struct {
	Path     string
	Settings map[string]string
	// Files holds the paths of the files that the plugin may read, by name: at most
	// 16, of 4 MiB each. When one changes, the plugin is replaced as when its own
	// file does.
	Files map[string]string
	// OnError is Bypass by default.
	OnError OnError
	// TimeLimit is how long one call may take, 50 ms by default. Starting the
	// plugin may take 1 s. The Picture stage adds 100 ms for each megapixel.
	TimeLimit time.Duration
	// MemoryLimit is in bytes, and 64 MiB by default. The Picture stage adds room
	// for eight pictures.
	MemoryLimit int
}

// Plugin is a plugin file with its settings. Any number of Sets can run it.
type Plugin struct {
	host *Host
	spec Spec
	log  *slog.Logger

	latest atomic.Pointer[version]
	// rejected says why the current file has not replaced the running version.
	rejected atomic.Pointer[error]

	watchers []*filewatch.Watcher // polled only by the host's goroutine
}

// version is the result of loading a plugin's file once.
type version struct {
	number   int
	code     *code // nil unless the module started and declared its stage
	stage    Stage
	kinds    kinds
	err      error // of loading it, or of starting it with the settings
	warnings []string

	files    map[string][]byte
	filesErr error // keeps every instance from starting
}

func newPlugin(h *Host, spec Spec) *Plugin {
	spec.OnError = cmp.Or(spec.OnError, Bypass)
	spec.TimeLimit = cmp.Or(spec.TimeLimit, defaultTimeLimit)
	spec.MemoryLimit = cmp.Or(spec.MemoryLimit, defaultMemoryLimit)
	p := &Plugin{host: h, spec: spec, log: h.log.With("plugin", filepath.Base(spec.Path))}
	p.watchers = append(p.watchers, filewatch.NewByStat(spec.Path))
	for _, path := range spec.Files {
		p.watchers = append(p.watchers, filewatch.NewByStat(path))
	}
	v := p.load()
	p.latest.Store(v)
	if v.err != nil {
		p.log.Error("a plugin does not load", "path", spec.Path, "error", v.err, "on_error", spec.OnError)
	} else {
		p.log.Info("plugin loaded", "stage", v.stage.String())
	}
	p.logWarnings(v)
	return p
}

// Err says why the plugin can't be started, or is nil.
func (p *Plugin) Err() error {
	if err := p.latest.Load().err; err != nil {
		return fmt.Errorf("plugin %s: %w", p.spec.Path, err)
	}
	return nil
}

// Stage returns the stage that the plugin declares, or zero if it does not load.
func (p *Plugin) Stage() Stage { return p.latest.Load().stage }

// Warnings says what is probably wrong with a plugin that may work all the same.
func (p *Plugin) Warnings() []string { return slices.Clone(p.latest.Load().warnings) }

func (p *Plugin) load() *version {
	module, err := readFile(p.spec.Path, maxCodeSize)
	if err != nil {
		return &version{err: err}
	}
	c, err := p.host.compile(module, p.spec.MemoryLimit)
	if err != nil {
		return &version{err: err}
	}
	v := &version{}
	v.files, v.filesErr = readFiles(p.spec.Files)
	// This trial instance belongs to no point, so discard its logs, events and metrics.
	trial := newInstance(&p.spec, newReporter(orDiscard(nil)))
	trial.version = v
	defer trial.close()
	if err := trial.instantiate(c); err != nil {
		return &version{err: err}
	}
	v.code, v.stage, v.kinds, v.err = c, trial.stage, trial.kinds, v.filesErr
	if v.err == nil {
		v.err = trial.init()
	}
	if warning := v.stage.checkKinds(v.kinds); warning != "" {
		v.warnings = append(v.warnings, warning)
	}
	if trial.triedNetwork || hasNetworkCode(module) {
		v.warnings = append(v.warnings, "it has code for the network, and "+noNetwork)
	}
	return v
}

func (p *Plugin) logWarnings(v *version) {
	for _, warning := range v.warnings {
		p.log.Warn("a plugin may not work as it is meant to", "reason", warning)
	}
}

// check reloads the plugin once one of its files has changed and then stayed the
// same for one poll.
func (p *Plugin) check() {
	changed := false
	for _, w := range p.watchers {
		changed = w.Poll() || changed
	}
	if !changed {
		return
	}
	old, next := p.latest.Load(), p.load()
	if p.host.ctx.Err() != nil {
		return
	}
	// A plugin can't move to another stage safely while the stream runs.
	if next.err == nil && old.code != nil && next.stage != old.stage {
		next.err = fmt.Errorf("it is for the %v stage and the old one for %v, which takes a restart of the server", next.stage, old.stage)
	}
	if next.err != nil {
		p.rejected.Store(&next.err)
		p.log.Error("a replaced plugin does not load, and nothing changes", "path", p.spec.Path, "error", next.err)
		return
	}
	p.rejected.Store(nil)
	next.number = old.number + 1
	p.latest.Store(next)
	p.log.Info("a replaced plugin is ready, and takes over at the next keyframe")
	p.logWarnings(next)
}
