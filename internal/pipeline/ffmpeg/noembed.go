//go:build noembed

package ffmpeg

import (
	"context"
	"errors"

	"github.com/wmbridge/wmbridge/internal/lib/wasipool"
)

// HasEmbedded says whether this build holds the embedded engine.
const HasEmbedded = false

func dropEmbedded() {}

func loadEmbedded(context.Context, string) (wasipool.Program, error) {
	return nil, errors.New("this build has no embedded engine")
}
