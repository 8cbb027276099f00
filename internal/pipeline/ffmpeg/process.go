package ffmpeg

import (
	"context"
	"slices"

	"github.com/wmbridge/wmbridge/internal/lib/subprocess"
)

// Start runs the engine with FFmpeg's args. Its log is quoted in the error if it fails, but
// is never parsed, since the wording changes between versions.
func (e *Engine) Start(ctx context.Context, args []string) (*subprocess.Process, error) {
	return subprocess.Start(ctx, e.path, e.arguments(args), nil)
}

// Run gives the engine its whole input, and returns up to limit bytes of output.
func (e *Engine) Run(ctx context.Context, args []string, input []byte, limit int) ([]byte, error) {
	return subprocess.Run(ctx, e.path, e.arguments(args), string(input), limit)
}

func (e *Engine) arguments(args []string) []string {
	return slices.Concat(e.prefix, []string{"-hide_banner", "-nostdin", "-loglevel", "error"}, args)
}
