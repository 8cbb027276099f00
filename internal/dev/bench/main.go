// Command bench measures wmbridge against a baseline, on loopback. It needs Linux,
// Go and ffmpeg. docs/reference/performance.md has the method and the results.
//
//	go run ./internal/dev/bench [-mediamtx FILE] [-runs N] [WORKLOAD ...]
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"syscall"
	"time"
)

// bench holds the options that all workloads share.
type bench struct {
	dir      string // for clips and settings
	wmbridge string
	released string // empty to build it
	mediamtx string // empty for the stock server
	runs     int
	window   time.Duration
	profiles string // a folder, or empty for none
}

// workload measures one row of the table of performance targets.
type workload struct {
	name string
	run  func(*bench, context.Context) error
}

var workloads = []workload{
	{"tcp", (*bench).overTCP}, {"udp", (*bench).overUDP}, {"mmsh", (*bench).byMMSH}, {"delay", (*bench).delay},
	{"crowd", (*bench).crowd}, {"points", (*bench).points}, {"demux", (*bench).demux}, {"engines", (*bench).engines},
	{"sizes", (*bench).sizes}, {"picture", (*bench).picturePlugins}, {"memory", (*bench).memory},
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Args[1:])
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string) error {
	if len(args) > 0 && roles[args[0]] != nil {
		return roles[args[0]](ctx, args[1:])
	}
	b, flags := &bench{}, flag.NewFlagSet("bench", flag.ExitOnError)
	flags.StringVar(&b.mediamtx, "mediamtx", "", "the baseline's `binary` (default: a stock gortsplib ServerStream)")
	flags.StringVar(&b.wmbridge, "wmbridge", "", "the `binary` to measure (default: built from this checkout)")
	flags.StringVar(&b.released, "released", "", "the released `binary`, for the work \"memory\" (default: built from .ci/released)")
	flags.IntVar(&b.runs, "runs", 3, "how many times each server is measured")
	flags.DurationVar(&b.window, "window", 6*time.Second, "how long each measurement lasts")
	flags.StringVar(&b.profiles, "profiles", "", "write wmbridge's CPU and heap profiles to this `folder`")
	if err := flags.Parse(args); err != nil {
		return err
	}
	chosen, err := choose(flags.Args())
	if err != nil {
		return err
	}
	if b.runs < 1 || b.window < time.Second {
		return fmt.Errorf("-runs must be at least 1 and -window at least 1s, not %d and %v", b.runs, b.window)
	}
	if b.dir, err = os.MkdirTemp("", "wmbridge-bench"); err != nil {
		return err
	}
	defer os.RemoveAll(b.dir)
	if b.wmbridge == "" {
		b.wmbridge = filepath.Join(b.dir, "wmbridge")
		if out, err := exec.CommandContext(ctx, "go", "build", "-o", b.wmbridge, "github.com/wmbridge/wmbridge/cmd/wmbridge").CombinedOutput(); err != nil {
			return fmt.Errorf("building wmbridge: %w\n%s", err, out)
		}
	}
	fmt.Printf("Medians of %d runs, with the least and the most. The baseline is %s.\n", b.runs, b.baselineName())
	for _, w := range chosen {
		if err := w.run(b, ctx); err != nil {
			return fmt.Errorf("%s: %w", w.name, err)
		}
	}
	return nil
}

func choose(names []string) ([]workload, error) {
	if len(names) == 0 {
		return workloads, nil
	}
	var chosen []workload
	var known []string
	for _, w := range workloads {
		known = append(known, w.name)
		if slices.Contains(names, w.name) {
			chosen = append(chosen, w)
		}
	}
	if len(chosen) < len(names) {
		return nil, fmt.Errorf("the arguments after the flags must be workloads among %v", known)
	}
	return chosen, nil
}
