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
	args = slices.Concat([]string{"-hide_banner", "-nostdin", "-loglevel", "error"}, args)
	if e.pool != nil {
		p, err := e.pool.Start(ctx, e.point, args)
		if !errors.Is(err, wasipool.ErrIsolated) {
			return p, err
		}
	}
	return subprocess.Start(ctx, e.path, slices.Concat(e.prefix, args), nil)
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
