package wasipool

import (
	"context"
	"errors"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/awake"
	"github.com/wmbridge/wmbridge/internal/lib/subprocess"
)

var errAbandoned = errors.New("it did not end when told to")

// instance is a run of the program as the pool sees it.
type instance struct {
	id       uint64
	owner    string
	worker   *worker
	stopping chan struct{} // closed when the worker confirms a request to stop
	ended    chan struct{}
	err      error // set before ended is closed
}

// start waits until the worker is ready, and gives it the instance.
func (i *instance) start(ctx context.Context, r request, pipes *subprocess.Pipes) error {
	select {
	case <-i.worker.ready:
	case <-i.ended:
		return i.err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	err := i.worker.send(r, pipes.Stdin, pipes.Stdout)
	// If the worker has just died, that is the better error.
	if err != nil && i.endsWithin(i.worker.pool.timeouts.answer) && i.err != nil {
		return i.err
	}
	return err
}

// end records the instance's result, unless it has one, and frees its place.
func (i *instance) end(err error) {
	w := i.worker
	w.pool.mu.Lock()
	defer w.pool.mu.Unlock()
	if w.instances[i.id] == nil {
		return
	}
	delete(w.instances, i.id)
	if len(w.instances) == 0 && w.ctx.Err() == nil {
		w.idle.Reset(w.pool.timeouts.idle)
	}
	i.err = err
	close(i.ended)
}

func (i *instance) endsWithin(d time.Duration) bool {
	overdue := make(chan struct{})
	defer awake.AfterFunc(d, func() { close(overdue) }).Stop()
	select {
	case <-i.ended:
		return true
	case <-overdue:
		return false
	}
}

// supervise stops the instance when ctx ends, and sends its result once. It does not make
// the caller wait for an instance that may be stuck.
func (i *instance) supervise(ctx context.Context, pipes *subprocess.Pipes, result chan<- error) {
	select {
	case <-i.ended:
		result <- i.err
		return
	case <-ctx.Done():
	}
	w, p := i.worker, i.worker.pool
	_ = w.send(request{ID: i.id, Stop: true}) // a worker that has died ends its instances
	pipes.CloseParentEnds()                   // this wakes an instance that is reading or writing
	if i.endsWithin(p.timeouts.answer) {
		result <- i.err
		return
	}
	select {
	case <-i.stopping:
	default:
		w.kill(errUnresponsive)
		<-i.ended
		result <- i.err
		return
	}

	// The instance is spinning, or only short of CPU. Until that is known, its successor must
	// not get the chance to hang a worker too.
	p.mu.Lock()
	p.owners.suspect(i.owner)
	p.mu.Unlock()
	result <- errAbandoned
	stuck := !i.endsWithin(p.timeouts.stuck)
	p.mu.Lock()
	p.owners.judge(i.owner, stuck)
	p.mu.Unlock()
	if stuck {
		w.replace()
	}
}
