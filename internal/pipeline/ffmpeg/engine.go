// Package ffmpeg finds and runs FFmpeg, either the one that is installed or the
// WebAssembly build inside this program. Both run outside this process, behind
// pipes, so that either can crash, hang or be killed. Each installed engine is a child
// process, and embedded ones share a child, which holds the compiled code once.
package ffmpeg

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/cachedir"
	"github.com/wmbridge/wmbridge/internal/lib/wasipool"
)

const (
	compileTimeout = 10 * time.Minute
	// retryAfter is how long a failure to find an engine is cached.
	retryAfter = 30 * time.Second
)

// FFmpeg's names for the H.264 encoders that need no hardware. Builds under the LGPL
// have only the second.
const (
	X264     = "libx264"
	OpenH264 = "libopenh264"
)

// Engine is an FFmpeg that is ready to run.
type Engine struct {
	Name config.Engine // EngineFFmpeg or EngineEmbedded

	path     string
	prefix   []string // arguments ahead of FFmpeg's own
	encoders []string
	// autoEncoder is the H.264 encoder that config.EncoderAuto stands for, if there is one.
	autoEncoder string
	oldSync     bool // it predates -fps_mode

	pool  *wasipool.Pool // nil unless the engine is embedded
	point string         // see Finder.For
}

// KeepTimes returns the arguments that keep each frame's timestamp. Without them FFmpeg
// takes ASF's millisecond clock for the frame rate.
func (e *Engine) KeepTimes() []string {
	if e.oldSync {
		return []string{"-vsync", "passthrough"}
	}
	return []string{"-fps_mode", "passthrough"}
}

// lacks returns an error for the first of encoders that the engine does not have.
func (e *Engine) lacks(encoders []string) error {
	for _, name := range encoders {
		switch {
		case name == config.EncoderAuto && e.autoEncoder == "":
			return fmt.Errorf("the %s engine has neither %s nor a working %s", e.Name, X264, OpenH264)
		case name != config.EncoderAuto && !slices.Contains(e.encoders, name):
			return fmt.Errorf("the %s engine has no encoder %q", e.Name, name)
		}
	}
	return nil
}

// Finder finds engines, and prepares each only once.
type Finder struct {
	*searches
	point string
}

// searches is what a Finder shares with those that For returns.
type searches struct {
	log              *slog.Logger
	ctx              context.Context
	cancel           context.CancelFunc
	wg               sync.WaitGroup
	native, embedded *search
	pool             *wasipool.Pool // set by the search for the embedded engine, when that succeeds

	mu        sync.Mutex
	announced map[string]bool
}

// search is the state of the search for one engine.
type search struct {
	find   func(context.Context) (*Engine, error)
	result *result
}

type result struct {
	done   chan struct{}
	engine *Engine
	err    error
	at     time.Time
}

// NewFinder returns a finder for the installed command that ffmpeg names, and for the
// embedded engine. That engine's compiled code is cached in the user's cache folder, or else
// under stateDir.
func NewFinder(ffmpeg, stateDir string, log *slog.Logger) *Finder {
	f := &Finder{searches: &searches{log: log, announced: make(map[string]bool)}}
	f.ctx, f.cancel = context.WithCancel(context.Background())
	f.native = &search{find: func(ctx context.Context) (*Engine, error) { return findNative(ctx, ffmpeg) }}
	f.embedded = &search{find: func(ctx context.Context) (*Engine, error) { return f.findEmbedded(ctx, stateDir) }}
	return f
}

// For returns a finder whose engines work for the named point. If an input hangs the process
// that embedded engines share, it is that point's engines that are kept out of it afterwards.
func (f *Finder) For(point string) *Finder {
	if f == nil {
		return nil
	}
	return &Finder{f.searches, point}
}

// Close stops any preparation and the embedded engine's processes, and waits for them.
func (f *Finder) Close() {
	f.mu.Lock()
	f.cancel()
	f.mu.Unlock()
	f.wg.Wait()
	if f.pool != nil {
		f.pool.Close()
	}
}

// Find returns the wanted engine, which has the given encoders. The first call
// for the embedded one can take as long as compiling it does.
func (f *Finder) Find(ctx context.Context, want config.Engine, encoders ...string) (*Engine, error) {
	why := "the settings name it"
	var nativeErr error
	if want != config.EngineEmbedded {
		e, err := f.await(ctx, f.native, encoders)
		if err == nil && want == config.EngineAuto {
			why = e.path + " has the encoders"
		}
		if err == nil || want == config.EngineFFmpeg {
			return f.announce(e, why), err
		}
		nativeErr, why = err, err.Error()
	}
	e, err := f.await(ctx, f.embedded, encoders)
	if err != nil && nativeErr != nil {
		err = fmt.Errorf("%w, and %w", nativeErr, err)
	}
	return f.announce(e, why), err
}

// FindH264 is Find for an H.264 encoder, which may be config.EncoderAuto, and any others.
// It also returns FFmpeg's name for that encoder.
func (f *Finder) FindH264(ctx context.Context, want config.Engine, encoder string, others ...string) (*Engine, string, error) {
	e, err := f.Find(ctx, want, append([]string{encoder}, others...)...)
	if err == nil && encoder == config.EncoderAuto {
		encoder = e.autoEncoder
	}
	return e, encoder, err
}

func (f *Finder) announce(e *Engine, why string) *Engine {
	f.mu.Lock()
	defer f.mu.Unlock()
	if e != nil && !f.announced[string(e.Name)+why] {
		f.announced[string(e.Name)+why] = true
		f.log.Info("transcoding engine chosen", "engine", e.Name, "why", why, "auto_encoder", e.autoEncoder)
	}
	return e
}

func (f *Finder) await(ctx context.Context, s *search, encoders []string) (*Engine, error) {
	f.mu.Lock()
	if err := f.ctx.Err(); err != nil {
		f.mu.Unlock()
		return nil, err
	}
	if s.result == nil || s.result.stale() {
		r := &result{done: make(chan struct{})}
		s.result = r
		f.wg.Go(func() {
			defer close(r.done)
			r.engine, r.err = s.find(f.ctx)
			r.at = time.Now()
		})
	}
	r := s.result
	f.mu.Unlock()
	select {
	case <-r.done:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if r.err != nil {
		return nil, r.err
	}
	if err := r.engine.lacks(encoders); err != nil {
		return nil, err
	}
	e := *r.engine
	e.point = f.point
	return &e, nil
}

func (r *result) stale() bool {
	select {
	case <-r.done:
		return r.err != nil && time.Since(r.at) > retryAfter
	default:
		return false
	}
}

func (f *Finder) findEmbedded(ctx context.Context, stateDir string) (*Engine, error) {
	if !HasEmbedded {
		return nil, errors.New("this build has no embedded engine: install ffmpeg, in a build that has the encoders")
	}
	if err := CheckEmbedded(); err != nil {
		return nil, err
	}
	self, err := os.Executable()
	if err != nil {
		return nil, fmt.Errorf("the embedded engine can't be started: %w", err)
	}
	cache, err := cachedir.Find("engine", stateDir)
	if err != nil {
		return nil, fmt.Errorf("the embedded engine has nowhere to keep its compiled code: %w", err)
	}
	ctx, cancel := context.WithTimeout(ctx, compileTimeout)
	defer cancel()
	f.log.Info("preparing the embedded engine; the first time, compiling it takes some 15 s", "cache", cache)
	start := time.Now()
	e := &Engine{Name: config.EngineEmbedded, path: self, prefix: []string{childCommand, cache}}
	e.pool = wasipool.New(self, []string{workerCommand, cache}, func(point string) {
		f.log.Warn("a point's engine has hung or crashed the process that engines share; until the server restarts, its engines get processes of their own", "point", point)
	})
	if err := e.findEncoders(ctx); err != nil {
		e.pool.Close()
		return nil, fmt.Errorf("the embedded engine does not work: %w", err)
	}
	f.pool = e.pool
	f.log.Info("the embedded engine is ready", "took", time.Since(start).Round(100*time.Millisecond))
	return e, nil
}
