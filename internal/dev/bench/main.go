// Command bench measures wmbridge against a baseline, on loopback. It needs Linux,
// Go and ffmpeg. docs/reference/performance.md has the method and the figures.
//
//	go run ./internal/dev/bench [-mediamtx FILE] [-runs N] [WORK ...]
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

// bench is what all work shares.
type bench struct {
	dir      string // for clips and settings
	wmbridge string
	mediamtx string // empty for the stock server
	runs     int
	window   time.Duration
	profiles string // a folder, or empty for none
}

// work measures one row of the table of targets.
type work struct {
	name string
	run  func(*bench, context.Context) error
}

var works = []work{
	{"tcp", (*bench).overTCP}, {"udp", (*bench).overUDP}, {"mmsh", (*bench).byMMSH}, {"delay", (*bench).delay},
	{"crowd", (*bench).crowd}, {"points", (*bench).points}, {"demux", (*bench).demux}, {"engines", (*bench).engines},
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Args[1:])
	if stop(); err != nil {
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
	flags.IntVar(&b.runs, "runs", 3, "how often each server takes its turn")
	flags.DurationVar(&b.window, "window", 6*time.Second, "how long each is measured")
	flags.StringVar(&b.profiles, "profiles", "", "write wmbridge's CPU and heap profiles to this `folder`")
	if err := flags.Parse(args); err != nil {
		return err
	}
	chosen, err := choose(flags.Args())
	if err != nil {
		return err
	}
	if b.runs < 1 || b.window < time.Second {
		return fmt.Errorf("it takes at least one run of a second, not %d of %v", b.runs, b.window)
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

func choose(names []string) ([]work, error) {
	if len(names) == 0 {
		return works, nil
	}
	var chosen []work
	var known []string
	for _, w := range works {
		if known = append(known, w.name); slices.Contains(names, w.name) {
			chosen = append(chosen, w)
		}
	}
	if len(chosen) < len(names) {
		return nil, fmt.Errorf("the work is one or more of %v, after the flags", known)
	}
	return chosen, nil
}
