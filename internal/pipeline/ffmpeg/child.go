package ffmpeg

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync/atomic"

	"github.com/wmbridge/wmbridge/internal/lib/wasipool"
)

// As the first argument, these make this program the embedded engine. The cache folder follows.
const (
	// workerCommand runs many engines for a wasipool.Pool.
	workerCommand = "embedded-engines"
	// childCommand runs one engine, whose arguments come last.
	childCommand = "embedded-engine"
)

// canRunChild is set once Main has returned. Until then, a child process would run the
// program's own main function instead of the engine.
var canRunChild atomic.Bool

// CheckEmbedded returns an error if this process could have an embedded engine, but has not
// called Main.
func CheckEmbedded() error {
	if HasEmbedded && !canRunChild.Load() {
		return errors.New("the embedded engine needs a call to wmbridge.RunHelper at the start of this program's main; add that, or install ffmpeg")
	}
	return nil
}

// Main runs the embedded engine and exits, if the program was started as that engine.
// Otherwise it frees the engine's code and returns. A program that uses the embedded
// engine calls it first.
func Main() {
	if len(os.Args) < 3 || os.Args[1] != childCommand && os.Args[1] != workerCommand {
		dropEmbedded()
		canRunChild.Store(true)
		return
	}
	code, err := runEmbedded(context.Background(), os.Args[1], os.Args[2], os.Args[3:])
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		code = 1
	}
	os.Exit(int(code))
}

func runEmbedded(ctx context.Context, command, cacheDir string, args []string) (uint32, error) {
	program, err := loadEmbedded(ctx, cacheDir)
	switch {
	case err != nil:
		return 0, err
	case command == workerCommand:
		return 0, wasipool.Serve(program)
	}
	return program.Run(ctx, args, os.Stdin, os.Stdout, os.Stderr)
}
