package ffmpeg

import (
	"context"
	"errors"
	"slices"

	"github.com/wmbridge/wmbridge/internal/lib/subprocess"
	"github.com/wmbridge/wmbridge/internal/lib/wasipool"
)

// ErrInterrupted is the error of an embedded engine that ended because the process that it
// shares with others did. That is no failure of its own, so it can be started again at once.
var ErrInterrupted = wasipool.ErrInterrupted

// Start runs the engine with FFmpeg's args. Its log is quoted in the error if it fails, but
// is never parsed, since the wording changes between versions.
func (e *Engine) Start(ctx context.Context, args []string) (*subprocess.Process, error) {
	return e.StartWith(ctx, args, StartOptions{})
}

// StartOptions describe an engine's work, so that it can be run in the way that suits it.
type StartOptions struct {
	// RawPictures means that uncompressed pictures go in or out. The engine gets large
	// pipes, so that a picture needs few system calls and context switches.
	RawPictures bool
	// Background means that the engine yields the CPU to the others when it is short.
	Background bool
}

// StartWith is Start with options.
func (e *Engine) StartWith(ctx context.Context, args []string, opts StartOptions) (*subprocess.Process, error) {
	args = slices.Concat([]string{"-hide_banner", "-nostdin", "-loglevel", "error"}, args)
	options := subprocess.Options{LargePipes: opts.RawPictures, Background: opts.Background}
	if e.pool != nil {
		p, err := e.pool.Start(ctx, e.point, args, options)
		if !errors.Is(err, wasipool.ErrIsolated) {
			return p, err
		}
	}
	return subprocess.StartWith(ctx, e.path, slices.Concat(e.prefix, args), options)
}

// Run gives the engine its whole input, and returns up to limit bytes of output. It tries
// again, once, if the engine is interrupted.
func (e *Engine) Run(ctx context.Context, args []string, input []byte, limit int) ([]byte, error) {
	start := func(ctx context.Context) (*subprocess.Process, error) { return e.Start(ctx, args) }
	output, err := subprocess.RunWith(ctx, start, string(input), limit)
	if errors.Is(err, ErrInterrupted) {
		return subprocess.RunWith(ctx, start, string(input), limit)
	}
	return output, err
}
