package subprocess

import (
	"context"
	"fmt"
	"io"
	"sync"
)

// Run gives a program its whole input, and returns its whole output, which may
// be up to limit bytes.
func Run(ctx context.Context, path string, args []string, input string, limit int) ([]byte, error) {
	return RunWith(ctx, func(ctx context.Context) (*Process, error) { return Start(ctx, path, args, nil) }, input, limit)
}

// RunWith is Run for the program that start starts.
func RunWith(ctx context.Context, start func(context.Context) (*Process, error), input string, limit int) ([]byte, error) {
	running, kill := context.WithCancel(ctx)
	defer kill()
	p, err := start(running)
	if err != nil {
		return nil, err
	}
	var feeding sync.WaitGroup
	defer feeding.Wait()
	feeding.Go(func() {
		_, _ = io.WriteString(p.Input, input) // a program need not read it all
		p.Input.Close()
	})
	output, err := io.ReadAll(io.LimitReader(p.Output, int64(limit)+1))
	if len(output) > limit {
		err = fmt.Errorf("its output is over the limit of %d bytes", limit)
	}
	if err != nil {
		kill()
	}
	ended := p.Wait()
	switch {
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case err != nil:
		return nil, err
	}
	return output, ended
}
