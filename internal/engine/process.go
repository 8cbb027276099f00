package engine

import (
	"context"
	"slices"

	"github.com/wmbridge/wmbridge/internal/child"
)

// Start runs the engine with FFmpeg's args. It calls onMessage, if that is not
// nil, with each error that the engine prints.
func (e *Engine) Start(ctx context.Context, args []string, onMessage func(string)) (*child.Process, error) {
	return child.Start(ctx, e.path, slices.Concat(e.prefix, []string{"-hide_banner", "-nostdin", "-loglevel", "error"}, args), onMessage)
}
