// Package subprocess runs child processes that never outlive this one.
package subprocess

import (
	"context"
	"os"
	"os/exec"
	"runtime"
	"time"
)

// Process is a running child. It is killed when its context ends, and when
// this program does, however that happens.
type Process struct {
	Input  *os.File // its standard input
	Output *os.File // its standard output

	PID  int
	done chan struct{}
	err  error
}

// Options adjust how a child runs.
type Options struct {
	// OnMessage, if not nil, is called with each line of the child's standard error.
	OnMessage func(string)
	// LargePipes asks for pipes that hold 1 MiB, where the system allows that.
	LargePipes bool
	// Background gives the child a low priority for the CPU.
	Background bool
}

// Start runs the program at path. It calls onMessage, if that is not nil, with
// each line of the program's standard error.
func Start(ctx context.Context, path string, args []string, onMessage func(string)) (*Process, error) {
	return StartWith(ctx, path, args, Options{OnMessage: onMessage})
}

// StartWith runs the program at path.
func StartWith(ctx context.Context, path string, args []string, opts Options) (*Process, error) {
	stdin, input, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer stdin.Close()
	output, stdout, err := os.Pipe()
	if err != nil {
		input.Close()
		return nil, err
	}
	defer stdout.Close()
	if opts.LargePipes {
		enlarge(input)
		enlarge(output)
	}

	stderr := &stderrTail{notify: opts.OnMessage}
	cmd := exec.CommandContext(ctx, path, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = stdin, stdout, stderr
	cmd.WaitDelay = time.Second

	p := &Process{Input: input, Output: output, done: make(chan struct{})}
	started := make(chan error)
	go func() {
		// Linux ties a child's life to the thread that started it.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(p.done)
		err := startTied(cmd)
		if err == nil {
			p.PID = cmd.Process.Pid
		}
		started <- err
		if err == nil {
			p.err = stderr.explain(cmd.Wait())
		}
	}()
	if err := <-started; err != nil {
		input.Close()
		output.Close()
		return nil, err
	}
	if opts.Background {
		lowerPriority(p.PID)
	}
	return p, nil
}

// Wait waits for the process to end, and closes the pipes. An error quotes the last lines
// of its standard error.
func (p *Process) Wait() error {
	<-p.done
	p.Input.Close()
	p.Output.Close()
	return p.err
}
