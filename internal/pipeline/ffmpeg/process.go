package ffmpeg

import (
	"context"
	"slices"

	"github.com/wmbridge/wmbridge/internal/lib/subprocess"
)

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
	return subprocess.StartWith(ctx, e.path, e.arguments(args), subprocess.Options{LargePipes: opts.RawPictures, Background: opts.Background})
}

// Run gives the engine its whole input, and returns up to limit bytes of output.
func (e *Engine) Run(ctx context.Context, args []string, input []byte, limit int) ([]byte, error) {
	return subprocess.Run(ctx, e.path, e.arguments(args), string(input), limit)
}

func (e *Engine) arguments(args []string) []string {
	return slices.Concat(e.prefix, []string{"-hide_banner", "-nostdin", "-loglevel", "error"}, args)
}
