package main

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

// program is something to run, whose CPU time is compared with that of others.
type program struct {
	name string
	// start returns once the program is at work. finish stops it, and fails if it has done
	// less work than it should have.
	start func(context.Context) (p *process, finish func() error, err error)
}

// sideBySide is compare for programs that leave room for each other. They are measured over
// the same seconds, because a virtual machine's speed can change by a quarter from one window
// to the next.
func (b *bench) sideBySide(ctx context.Context, title string, programs ...program) (results, error) {
	return b.tabulate(title, func(record func(string, []metric)) error {
		used, err := b.measureTogether(ctx, programs)
		for i, each := range programs {
			record(each.name, []metric{{cores, used[i]}})
		}
		return err
	})
}

// measureTogether returns the cores that each program uses.
func (b *bench) measureTogether(ctx context.Context, programs []program) (used []float64, err error) {
	used = make([]float64, len(programs))
	var processes []*process
	for _, each := range programs {
		p, finish, failed := each.start(ctx)
		if failed != nil {
			return used, fmt.Errorf("%s: %w", each.name, failed)
		}
		defer func() {
			if failed := finish(); failed != nil {
				err = errors.Join(err, fmt.Errorf("%s: %w", each.name, failed))
			}
		}()
		processes = append(processes, p)
	}
	sleep.For(ctx, warmUp)
	errs := make([]error, len(programs))
	var wg sync.WaitGroup
	for i, p := range processes {
		wg.Go(func() { used[i], _, errs[i] = p.measure(ctx, b.window) })
	}
	wg.Wait()
	return used, errors.Join(errs...)
}
