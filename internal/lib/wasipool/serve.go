package wasipool

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/wmbridge/wmbridge/internal/lib/subprocess"
)

// spareProcs is how many goroutines besides the instances can always run.
const spareProcs = 2

// Serve makes this process a worker that runs program. It returns when the pool's process
// has gone, and the caller must then exit.
func Serve(program Program) error {
	// Compiled WebAssembly keeps its P until it calls the host. With a P for each instance,
	// it is the operating system that shares out the CPU.
	runtime.GOMAXPROCS(maxInstances + spareProcs)
	// This keeps instances off the main thread, whose priority is that of the process.
	runtime.LockOSThread()
	h := &host{program: program, collector: newCollector(), reports: json.NewEncoder(os.Stdout), stops: make(map[uint64]*atomic.Bool)}
	go h.collector.run()
	h.report(report{Event: eventReady})
	for {
		message, files, err := subprocess.Receive()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf("reading a request: %w", err)
		}
		var r request
		if err := json.Unmarshal(message, &r); err != nil {
			return fmt.Errorf("reading a request: %w", err)
		}
		if r.Stop {
			h.stop(r.ID)
		} else {
			h.start(r, files)
		}
	}
}

// host is the state of a worker process.
type host struct {
	program   Program
	collector *collector

	mu      sync.Mutex
	reports *json.Encoder
	stops   map[uint64]*atomic.Bool // of the instances that are running
}

func (h *host) report(r report) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if r.Event == eventEnded {
		delete(h.stops, r.ID)
	}
	_ = h.reports.Encode(r) // if the pool has gone, Serve is about to return
}

func (h *host) start(r request, files []*os.File) {
	g := &guest{collector: h.collector}
	h.mu.Lock()
	h.stops[r.ID] = &g.stopped
	h.mu.Unlock()
	go func() {
		err := errors.New("the worker has too many open files")
		if len(files) == 2 {
			err = g.run(context.Background(), h.program, r.Args, files[0], files[1])
		}
		for _, f := range files {
			f.Close()
		}
		ended := report{Event: eventEnded, ID: r.ID}
		if err != nil {
			ended.Error = err.Error()
		}
		h.report(ended)
	}()
}

func (h *host) stop(id uint64) {
	h.mu.Lock()
	if stopped := h.stops[id]; stopped != nil {
		stopped.Store(true)
	}
	h.mu.Unlock()
	h.report(report{Event: eventStopping, ID: id})
}
