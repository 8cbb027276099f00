package ffmpeg

import (
	"fmt"
	"os"
)

// childCommand, as the first argument, makes this program the embedded engine.
// The cache folder and FFmpeg's arguments follow it.
const childCommand = "embedded-engine"

// Main runs the embedded engine and exits, if the program was started for that.
// Otherwise it frees the engine's code and returns. A program that transcodes
// calls it first.
func Main() {
	if len(os.Args) < 3 || os.Args[1] != childCommand {
		dropEmbedded()
		return
	}
	code, err := runEmbedded(os.Args[2], os.Args[3:])
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		code = 1
	}
	os.Exit(code)
}
