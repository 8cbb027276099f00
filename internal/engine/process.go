package engine

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"time"
)

const (
	maxLineLength = 300
	keptLines     = 3
)

// Process is a running engine. It is killed when its context ends, and when
// this program does, however that happens.
type Process struct {
	Input  *os.File // its standard input
	Output *os.File // its standard output

	PID  int
	done chan struct{}
	err  error
}

// Start runs the engine with FFmpeg's args. It calls onMessage, if that is not
// nil, with each error that the engine prints.
func (e *Engine) Start(ctx context.Context, args []string, onMessage func(string)) (*Process, error) {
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

	messages := &messages{notify: onMessage}
	cmd := exec.CommandContext(ctx, e.path, slices.Concat(e.prefix, []string{"-hide_banner", "-nostdin", "-loglevel", "error"}, args)...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = stdin, stdout, messages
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
			p.err = messages.explain(cmd.Wait())
		}
	}()
	if err := <-started; err != nil {
		input.Close()
		output.Close()
		return nil, err
	}
	return p, nil
}

// Wait waits for the process to end, and closes the pipes. An error quotes the
// last that it printed.
func (p *Process) Wait() error {
	<-p.done
	p.Input.Close()
	p.Output.Close()
	return p.err
}

// messages takes a process's standard error, and keeps its last lines.
type messages struct {
	notify func(string)
	line   []byte
	last   []string
}

func (m *messages) Write(b []byte) (int, error) {
	for part := range bytes.Lines(b) {
		m.line = append(m.line, part[:min(len(part), maxLineLength-len(m.line))]...)
		if bytes.HasSuffix(part, []byte("\n")) {
			m.endLine()
		}
	}
	return len(b), nil
}

func (m *messages) endLine() {
	line := strings.ToValidUTF8(string(bytes.TrimSpace(m.line)), "?")
	m.line = m.line[:0]
	if line == "" {
		return
	}
	m.last = append(m.last[max(len(m.last)+1-keptLines, 0):], line)
	if m.notify != nil {
		m.notify(line)
	}
}

func (m *messages) explain(err error) error {
	m.endLine()
	if err == nil || len(m.last) == 0 {
		return err
	}
	return fmt.Errorf("%w: %s", err, strings.Join(m.last, "; "))
}
