// Package wasipool runs many instances of one large WASI program in a few child processes,
// called workers. A worker holds the compiled program once, and each of its instances has
// its own memory, thread and pipes.
//
// Pool is the parent's side, and Serve the worker's. An instance that traps or runs out of
// memory ends alone. One that spins can be ended only with its worker, which interrupts the
// other instances there. The pool then keeps the instances of that owner out of its workers.
package wasipool

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/subprocess"
)

// maxInstances is how many instances share a worker.
const maxInstances = 64

var (
	// ErrInterrupted ends an instance whose worker was lost through no known fault of that
	// instance. It can be started again at once.
	ErrInterrupted = errors.New("the process that it shares with others has ended")
	// ErrIsolated refuses an owner whose instances have brought down a worker. They need
	// processes of their own.
	ErrIsolated = errors.New("it may no longer share a process")

	errClosed = errors.New("the pool is closed")
)

// timeouts are a pool's time limits, which tests shorten.
type timeouts struct {
	load   time.Duration // for a worker to get ready, which may mean compiling
	answer time.Duration // for a worker to take a request, and to confirm a stop
	stuck  time.Duration // for an instance to end after that
	idle   time.Duration // for which a worker with no instances is kept
}

// Pool starts workers as they are needed, and stops those that are idle.
type Pool struct {
	path     string
	args     []string
	timeouts timeouts
	ctx      context.Context
	cancel   context.CancelCauseFunc
	wg       sync.WaitGroup

	mu      sync.Mutex // also guards the state of the workers
	workers []*worker  // those that take new instances
	lastID  uint64
	owners  quarantine
}

// New returns a pool whose workers are the program at path, which must call Serve when it is
// given args. The pool calls onIsolated, which must not call the pool, when it has isolated an
// owner for good.
func New(path string, args []string, onIsolated func(owner string)) *Pool {
	p := &Pool{
		path: path, args: args, owners: quarantine{onIsolated: onIsolated},
		timeouts: timeouts{load: 10 * time.Minute, answer: 2 * time.Second, stuck: 10 * time.Second, idle: time.Minute},
	}
	p.ctx, p.cancel = context.WithCancelCause(context.Background())
	return p
}

// Close kills the workers, and waits for them.
func (p *Pool) Close() {
	p.mu.Lock()
	p.cancel(errClosed)
	p.mu.Unlock()
	p.wg.Wait()
}

// Start starts an instance, which is stopped when ctx ends. If no worker is ready, it waits
// for one. Owner names the source of the instance's input.
func (p *Pool) Start(ctx context.Context, owner string, args []string) (*subprocess.Process, error) {
	pipes, err := subprocess.NewPipes(subprocess.Options{})
	if err != nil {
		return nil, err
	}
	defer pipes.CloseChildEnds()
	i, err := p.place(owner)
	if err != nil {
		pipes.CloseParentEnds()
		return nil, err
	}
	if err := i.start(ctx, request{ID: i.id, Args: args}, pipes); err != nil {
		pipes.CloseParentEnds()
		i.end(err)
		p.wg.Done()
		return nil, err
	}
	result := make(chan error, 1)
	go func() {
		defer p.wg.Done()
		i.supervise(ctx, pipes, result)
	}()
	return subprocess.Hosted(i.worker.process.PID, pipes, sync.OnceValue(func() error { return <-result })), nil
}

// place reserves a place in a worker, and adds one to p.wg.
func (p *Pool) place(owner string) (*instance, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	group, ok := p.owners.groupOf(owner)
	if !ok {
		return nil, ErrIsolated
	}
	w, err := p.workerFor(group)
	if err != nil {
		return nil, err
	}
	p.lastID++
	i := &instance{id: p.lastID, owner: owner, worker: w, stopping: make(chan struct{}), ended: make(chan struct{})}
	w.instances[i.id] = i
	p.wg.Add(1)
	return i, nil
}

// workerFor returns a worker of group that has room. The caller holds p.mu.
func (p *Pool) workerFor(group int) (*worker, error) {
	if p.ctx.Err() != nil {
		return nil, errClosed
	}
	for _, w := range p.workers {
		if w.group == group && len(w.instances) < maxInstances && w.ctx.Err() == nil {
			return w, nil
		}
	}
	w, err := p.startWorker(group)
	if err == nil {
		p.workers = append(p.workers, w)
	}
	return w, err
}

// retire keeps new instances out of w. The caller holds p.mu.
func (p *Pool) retire(w *worker) {
	p.workers = slices.DeleteFunc(p.workers, func(other *worker) bool { return other == w })
}
