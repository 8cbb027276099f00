package wasipool

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"time"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/experimental"
	"github.com/tetratelabs/wazero/sys"

	"github.com/wmbridge/wmbridge/internal/lib/subprocess"
)

// Program runs one instance of a compiled module to its end, and returns its exit status. It
// must instantiate the module with ctx, and with a configuration that has been through
// configure. That gives it the three standard streams and a clock, and nothing else.
type Program func(ctx context.Context, args []string, configure func(wazero.ModuleConfig) wazero.ModuleConfig) (uint32, error)

// Run runs program once in this process, without a pool.
func (program Program) Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) (uint32, error) {
	return program.run(ctx, args, func(c wazero.ModuleConfig) wazero.ModuleConfig {
		return c.WithStdin(stdin).WithStdout(stdout).WithStderr(stderr).WithSysNanotime().WithSysNanosleep()
	})
}

func (program Program) run(ctx context.Context, args []string, configure func(wazero.ModuleConfig) wazero.ModuleConfig) (uint32, error) {
	var memory allocator
	defer memory.release()
	status, err := program(experimental.WithMemoryAllocator(ctx, &memory), args, func(c wazero.ModuleConfig) wazero.ModuleConfig {
		return configure(c.WithSysWalltime())
	})
	if err != nil {
		// The stack trace that follows has only the numbers of functions.
		trap, _, _ := strings.Cut(err.Error(), "\n")
		return 0, errors.New(trap)
	}
	return status, nil
}

// statusStopped is the exit status of an instance that was told to stop. It is a shell's for
// SIGKILL.
const statusStopped = 137

// guest is an instance as its worker sees it. Each time the instance reads, writes, sleeps
// or looks at the monotonic clock, it can be stopped, or held for a garbage collection.
type guest struct {
	collector *collector
	stopped   atomic.Bool
}

func (g *guest) run(ctx context.Context, program Program, args []string, stdin io.Reader, stdout io.Writer) error {
	var stderr subprocess.Tail
	began := time.Now()
	now := func() int64 {
		g.yield(func() {})
		return int64(time.Since(began))
	}
	sleep := func(ns int64) { g.yield(func() { time.Sleep(time.Duration(ns)) }) }

	g.collector.enter()
	defer g.collector.leave()
	status, err := program.run(ctx, args, func(c wazero.ModuleConfig) wazero.ModuleConfig {
		return c.WithStdin(reader{g, stdin}).WithStdout(writer{g, stdout}).WithStderr(writer{g, &stderr}).
			WithNanotime(now, 1).WithNanosleep(sleep)
	})
	if status != 0 {
		err = fmt.Errorf("exit status %d", status)
	}
	return stderr.Explain(err)
}

// yield does the work of a call to the host, during which the instance is not in compiled
// code. It ends the instance, as WASI's proc_exit does, if that has been told to stop.
func (g *guest) yield(work func()) {
	g.collector.leave()
	work()
	g.collector.enter()
	if g.stopped.Load() {
		panic(sys.NewExitError(statusStopped))
	}
}

// reader is a guest's standard input.
type reader struct {
	guest *guest
	from  io.Reader
}

func (r reader) Read(b []byte) (n int, err error) {
	r.guest.yield(func() { n, err = r.from.Read(b) })
	return n, err
}

// writer is a guest's standard output or error.
type writer struct {
	guest *guest
	to    io.Writer
}

func (w writer) Write(b []byte) (n int, err error) {
	w.guest.yield(func() { n, err = w.to.Write(b) })
	return n, err
}
