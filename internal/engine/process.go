package engine

import (
	"context"
	"slices"

	"github.com/wmbridge/wmbridge/internal/child"
)

// Start runs the engine with FFmpeg's args. What it prints is only quoted in the error
// of a process that fails, and never interpreted: the wording changes between versions.
func (e *Engine) Start(ctx context.Context, args []string) (*child.Process, error) {
	return child.Start(ctx, e.path, e.arguments(args), nil)
}

// Run gives the engine its whole input, and returns up to limit bytes of output.
func (e *Engine) Run(ctx context.Context, args []string, input []byte, limit int) ([]byte, error) {
	return child.Run(ctx, e.path, e.arguments(args), string(input), limit)
}

func (e *Engine) arguments(args []string) []string {
	return slices.Concat(e.prefix, []string{"-hide_banner", "-nostdin", "-loglevel", "error"}, args)
}
