// Package engine finds and runs FFmpeg, either the one that is installed or the
// WebAssembly build inside this program. Both run as a child process with
// pipes, so that either can crash, hang or be killed alone.
package engine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/cachedir"
)

const (
	probeTimeout   = 20 * time.Second
	compileTimeout = 10 * time.Minute
	// retryAfter is how long the verdict that an engine is unusable stands.
	retryAfter   = 30 * time.Second
	maxProbeText = 4 << 20
)

// Engine is an FFmpeg that is ready to run.
type Engine struct {
	Name config.Engine // EngineFFmpeg or EngineEmbedded

	path     string
	prefix   []string // arguments ahead of FFmpeg's own
	encoders []string
	oldSync  bool
}

// KeepTimes returns the arguments that give each frame the time that it came
// with. Without them FFmpeg takes ASF's millisecond clock for the frame rate.
func (e *Engine) KeepTimes() []string {
	if e.oldSync {
		return []string{"-vsync", "passthrough"}
	}
	return []string{"-fps_mode", "passthrough"}
}

// lacks returns the first of encoders that the engine does not have.
func (e *Engine) lacks(encoders []string) error {
	for _, name := range encoders {
		if !slices.Contains(e.encoders, name) {
			return fmt.Errorf("the %s engine has no encoder %q", e.Name, name)
		}
	}
	return nil
}

// Finder finds engines, and prepares each only once.
type Finder struct {
	log              *slog.Logger
	ctx              context.Context
	cancel           context.CancelFunc
	wg               sync.WaitGroup
	native, embedded *search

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

// NewFinder returns a finder of the command ffmpeg and of the embedded engine,
// whose compiled code goes to the user's cache folder or else under stateDir.
func NewFinder(ffmpeg, stateDir string, log *slog.Logger) *Finder {
	f := &Finder{log: log, announced: make(map[string]bool)}
	f.ctx, f.cancel = context.WithCancel(context.Background())
	f.native = &search{find: func(ctx context.Context) (*Engine, error) { return findNative(ctx, ffmpeg) }}
	f.embedded = &search{find: func(ctx context.Context) (*Engine, error) { return f.findEmbedded(ctx, stateDir) }}
	return f
}

// Close stops any preparation, and waits for it.
func (f *Finder) Close() {
	f.mu.Lock()
	f.cancel()
	f.mu.Unlock()
	f.wg.Wait()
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

func (f *Finder) announce(e *Engine, why string) *Engine {
	f.mu.Lock()
	defer f.mu.Unlock()
	if e != nil && !f.announced[string(e.Name)+why] {
		f.announced[string(e.Name)+why] = true
		f.log.Info("transcoding engine chosen", "engine", e.Name, "why", why)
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
	return r.engine, nil
}

func (r *result) stale() bool {
	select {
	case <-r.done:
		return r.err != nil && time.Since(r.at) > retryAfter
	default:
		return false
	}
}

func findNative(ctx context.Context, command string) (*Engine, error) {
	path, err := exec.LookPath(command)
	if err != nil {
		return nil, fmt.Errorf("%s is not installed (%w)", command, errors.Unwrap(err))
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	e := &Engine{Name: config.EngineFFmpeg, path: path}
	if err := e.listEncoders(ctx); err != nil {
		return nil, fmt.Errorf("%s does not work: %w", path, err)
	}
	help, err := e.output(ctx, "-h", "long")
	e.oldSync = err == nil && !strings.Contains(help, "-fps_mode")
	return e, nil
}

func (f *Finder) findEmbedded(ctx context.Context, stateDir string) (*Engine, error) {
	if !HasEmbedded {
		return nil, errors.New("this build has no embedded engine: install ffmpeg")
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
	if err := e.listEncoders(ctx); err != nil {
		return nil, fmt.Errorf("the embedded engine does not work: %w", err)
	}
	f.log.Info("the embedded engine is ready", "took", time.Since(start).Round(100*time.Millisecond))
	return e, nil
}

func (e *Engine) listEncoders(ctx context.Context) error {
	list, err := e.output(ctx, "-encoders")
	for line := range strings.Lines(list) {
		if words := strings.Fields(line); len(words) >= 2 {
			e.encoders = append(e.encoders, words[1])
		}
	}
	return err
}

// output runs the engine to its end, and returns what it printed.
func (e *Engine) output(ctx context.Context, args ...string) (string, error) {
	p, err := e.Start(ctx, args, nil)
	if err != nil {
		return "", err
	}
	p.Input.Close()
	text, err := io.ReadAll(io.LimitReader(p.Output, maxProbeText))
	return string(text), errors.Join(err, p.Wait())
}
