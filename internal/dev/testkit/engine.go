package testkit

import (
	"cmp"
	"os"
	"testing"
)

// Engine returns the path of the FFmpeg that the transcode is tested on: the one that
// WMBRIDGE_FFMPEG names, as it does for a server, or else the one on the PATH. Inputs
// are made, and results are checked, by the one on the PATH in either case.
func Engine(t testing.TB) string {
	t.Helper()
	return Tool(t, cmp.Or(os.Getenv("WMBRIDGE_FFMPEG"), "ffmpeg"))
}
