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

	PID int

	system *os.Process // nil if another process hosts the program
	wait   func() error
}

// Hosted returns a Process for a program that runs inside the process pid, on the other ends
// of pipes. wait waits for the program to end, and may be called many times.
func Hosted(pid int, pipes *Pipes, wait func() error) *Process {
	return &Process{Input: pipes.Input, Output: pipes.Output, PID: pid, wait: wait}
}

// Options adjust how a child runs.
type Options struct {
	// OnMessage, if not nil, is called with each line of the child's standard error.
	OnMessage func(string)
	// Messages makes the child's standard input a channel for Send and Receive.
	Messages bool
	// TimerSlack is how much Linux may lengthen the child's sleeps, so as to wake it less often.
	TimerSlack time.Duration
}

// Start runs the program at path. It calls onMessage, if that is not nil, with
// each line of the program's standard error.
func Start(ctx context.Context, path string, args []string, onMessage func(string)) (*Process, error) {
	return StartWith(ctx, path, args, Options{OnMessage: onMessage})
}

// StartWith runs the program at path.
func StartWith(ctx context.Context, path string, args []string, opts Options) (*Process, error) {
	pipes, err := NewPipes(opts)
	if err != nil {
		return nil, err
	}
	defer pipes.CloseChildEnds()

	stderr := &Tail{notify: opts.OnMessage}
	cmd := exec.CommandContext(ctx, path, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = pipes.Stdin, pipes.Stdout, stderr
	cmd.WaitDelay = time.Second

	started, done := make(chan error), make(chan struct{})
	var exit error
	go func() {
		// Linux ties a child's life to the thread that started it.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(done)
		setTimerSlack(opts.TimerSlack)
		err := startTied(cmd)
		setTimerSlack(0)
		started <- err
		if err == nil {
			exit = stderr.Explain(cmd.Wait())
		}
	}()
	if err := <-started; err != nil {
		pipes.CloseParentEnds()
		return nil, err
	}
	p := &Process{Input: pipes.Input, Output: pipes.Output, PID: cmd.Process.Pid, system: cmd.Process}
	p.wait = func() error {
		<-done
		return exit
	}
	return p, nil
}

// Wait waits for the process to end, and closes the pipes. An error quotes the last lines
// of its standard error.
func (p *Process) Wait() error {
	err := p.wait()
	p.Input.Close()
	p.Output.Close()
	return err
}
