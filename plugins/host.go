package plugins

import (
	"context"
	"crypto/sha256"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"
	"weak"
)

const watchPeriod = 400 * time.Millisecond

// HostOptions configures a Host.
type HostOptions struct {
	// CacheDir keeps compiled code between runs. Its contents are executed, so
	// only this user should be able to write there. If it is "", nothing is
	// cached.
	CacheDir string
	// Logger records loads and replacements of plugins. Nil discards the
	// records.
	Logger *slog.Logger
}

// Host compiles plugins, and recompiles them when their files change. It is safe
// for concurrent use.
type Host struct {
	cacheDir string
	log      *slog.Logger
	ctx      context.Context
	cancel   context.CancelFunc
	done     chan struct{}

	mu      sync.Mutex
	plugins []*Plugin

	// compiling lets one compile run at a time, and guards compiled.
	compiling sync.Mutex
	compiled  map[codeKey]weak.Pointer[code]
}

type codeKey struct {
	sum         [sha256.Size]byte
	memoryLimit int
}

// NewHost returns a host, which must be closed.
func NewHost(opts HostOptions) *Host {
	h := &Host{cacheDir: opts.CacheDir, log: orDiscard(opts.Logger), done: make(chan struct{}), compiled: make(map[codeKey]weak.Pointer[code])}
	h.ctx, h.cancel = context.WithCancel(context.Background())
	go h.watch()
	return h
}

func orDiscard(log *slog.Logger) *slog.Logger {
	if log == nil {
		return slog.New(slog.DiscardHandler)
	}
	return log
}

// Close stops watching the files. Sets that use its plugins go on working.
func (h *Host) Close() {
	h.cancel()
	<-h.done
}

// Load compiles a plugin, starts it once with its settings as a check, and
// watches its file from then on. It returns a Plugin even if that does not work;
// see [Plugin.Err]. A Set then applies the plugin's OnError until the file is
// fixed.
func (h *Host) Load(spec Spec) *Plugin {
	p := newPlugin(h, spec)
	h.mu.Lock()
	defer h.mu.Unlock()
	h.plugins = append(h.plugins, p)
	return p
}

// Unload stops watching a plugin's file. Sets that use it go on working, and its
// code is freed with the last of them.
func (h *Host) Unload(p *Plugin) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.plugins = slices.DeleteFunc(h.plugins, func(loaded *Plugin) bool { return loaded == p })
}

func (h *Host) watch() {
	defer close(h.done)
	ticker := time.NewTicker(watchPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
		case <-h.ctx.Done():
			return
		}
		h.mu.Lock()
		plugins := slices.Clone(h.plugins)
		h.mu.Unlock()
		for _, p := range plugins {
			p.check()
		}
	}
}

// compile returns the compiled code of a module. Plugins with the same module
// and memory limit share it, and it is freed with their last instance.
func (h *Host) compile(module []byte, memoryLimit int) (*code, error) {
	h.compiling.Lock()
	defer h.compiling.Unlock()
	key := codeKey{sum: sha256.Sum256(module), memoryLimit: memoryLimit}
	if c := h.compiled[key].Value(); c != nil {
		return c, nil
	}
	c, err := compile(h.ctx, module, memoryLimit, h.cacheDir)
	if err != nil {
		return nil, err
	}
	maps.DeleteFunc(h.compiled, func(_ codeKey, old weak.Pointer[code]) bool { return old.Value() == nil })
	h.compiled[key] = weak.Make(c)
	pruneCache(h.cacheDir)
	return c, nil
}
