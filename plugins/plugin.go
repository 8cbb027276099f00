package plugins

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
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
	// OnError is Bypass by default.
	OnError OnError
	// TimeLimit is how long one call may take, 50 ms by default. Starting the
	// plugin may take 1 s.
	TimeLimit time.Duration
	// MemoryLimit is in bytes, and 64 MiB by default.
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

	file *filewatch.Watcher // polled only by the host's goroutine
}

// version is the result of loading a plugin's file once.
type version struct {
	number int
	code   *code // nil unless the module started and declared its stage
	stage  Stage
	kinds  kinds
	err    error // of loading it, or of starting it with the settings
}

func newPlugin(h *Host, spec Spec) *Plugin {
	spec.OnError = cmp.Or(spec.OnError, Bypass)
	spec.TimeLimit = cmp.Or(spec.TimeLimit, defaultTimeLimit)
	spec.MemoryLimit = cmp.Or(spec.MemoryLimit, defaultMemoryLimit)
	p := &Plugin{host: h, spec: spec, log: h.log.With("plugin", filepath.Base(spec.Path))}
	p.file = filewatch.NewByStat(spec.Path)
	v := p.load()
	p.latest.Store(v)
	if v.err != nil {
		p.log.Error("a plugin does not load", "path", spec.Path, "error", v.err, "on_error", spec.OnError)
	} else {
		p.log.Info("plugin loaded", "stage", v.stage.String())
	}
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

func (p *Plugin) load() *version {
	module, err := readModule(p.spec.Path)
	if err != nil {
		return &version{err: err}
	}
	c, err := p.host.compile(module, p.spec.MemoryLimit)
	if err != nil {
		return &version{err: err}
	}
	// This trial instance belongs to no point, so discard its logs and metrics.
	trial := newInstance(&p.spec, newReporter(orDiscard(nil)))
	defer trial.close()
	if err := trial.instantiate(c); err != nil {
		return &version{err: err}
	}
	return &version{code: c, stage: trial.stage, kinds: trial.kinds, err: trial.init()}
}

func readModule(path string) ([]byte, error) {
	if info, err := os.Stat(path); err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() {
		return nil, errors.New("it is not a file")
	} else if info.Size() > maxCodeSize {
		return nil, fmt.Errorf("it has %d bytes, and the limit is %d MiB", info.Size(), maxCodeSize>>20)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, maxCodeSize))
}

// check reloads the file once it has changed and then stayed the same for one
// poll.
func (p *Plugin) check() {
	if !p.file.Poll() {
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
}
