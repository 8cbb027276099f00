//go:build noembed

package ffmpeg

import "errors"

// HasEmbedded says whether this build holds the embedded engine.
const HasEmbedded = false

func dropEmbedded() {}

func runEmbedded(string, []string) (int, error) {
	return 0, errors.New("this build has no embedded engine")
}
