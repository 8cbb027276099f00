package wasipool

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/awake"
	"github.com/wmbridge/wmbridge/internal/lib/subprocess"
)

// Each time an instance blocks on a pipe, Go's monitor thread starts to poll every 20 µs, which
// would take a tenth of a worker's CPU. timerSlack slows that down. Reads and writes wait on no
// timer, so it does not delay them.
const timerSlack = 2 * time.Millisecond

// The reasons for which a pool kills a worker.
var (
	errIdle         = errors.New("it was idle")
	errStuck        = errors.New("it was replaced, since one of them hung")
	errUnresponsive = errors.New("it stopped answering, and was killed")
	errSlowLoad     = errors.New("it did not get ready in time, and was killed")
)

var errQuit = errors.New("exit status 0")

// worker is a worker process as its pool sees it.
type worker struct {
	pool    *Pool
	group   int
	process *subprocess.Process
	ctx     context.Context
	kill    context.CancelCauseFunc
	ready   chan struct{}
	sending sync.Mutex

	// The pool's mutex guards these.
	instances map[uint64]*instance
	idle      *time.Timer
}

// startWorker starts a worker. The caller holds p.mu.
func (p *Pool) startWorker(group int) (*worker, error) {
	ctx, kill := context.WithCancelCause(p.ctx)
	process, err := subprocess.StartWith(ctx, p.path, p.args, subprocess.Options{Messages: true, TimerSlack: timerSlack})
	if err != nil {
		kill(err)
		return nil, err
	}
	w := &worker{pool: p, group: group, process: process, ctx: ctx, kill: kill, ready: make(chan struct{}), instances: make(map[uint64]*instance)}
	w.idle = time.AfterFunc(p.timeouts.idle, w.stopIfIdle)
	p.wg.Go(func() {
		loaded := w.readReports()
		w.bury(loaded)
	})
	return w, nil
}

func (w *worker) stopIfIdle() {
	w.pool.mu.Lock()
	defer w.pool.mu.Unlock()
	if len(w.instances) == 0 {
		w.kill(errIdle)
	}
}

// send sends a request, and kills a worker that does not take it.
func (w *worker) send(r request, files ...*os.File) error {
	message, err := json.Marshal(r)
	if err != nil {
		return err
	}
	w.sending.Lock()
	defer w.sending.Unlock()
	defer awake.AfterFunc(w.pool.timeouts.answer, func() { w.kill(errUnresponsive) }).Stop()
	return w.process.Send(message, files...)
}

// readReports reads until the worker's output ends, and reports whether it ever got ready.
func (w *worker) readReports() (loaded bool) {
	loading := awake.AfterFunc(w.pool.timeouts.load, func() { w.kill(errSlowLoad) })
	defer loading.Stop()
	for reports := json.NewDecoder(w.process.Output); ; {
		var r report
		if reports.Decode(&r) != nil {
			return loaded
		}
		w.pool.mu.Lock()
		i := w.instances[r.ID]
		w.pool.mu.Unlock()
		switch {
		case r.Event == eventReady && !loaded:
			loaded = true
			loading.Stop()
			close(w.ready)
		case i == nil:
		case r.Event == eventStopping:
			close(i.stopping)
		case r.Error != "":
			i.end(errors.New(r.Error))
		default:
			i.end(nil)
		}
	}
}

// bury waits for a worker whose output has ended, and ends its instances.
func (w *worker) bury(loaded bool) {
	p := w.pool
	p.mu.Lock()
	p.retire(w)
	p.mu.Unlock()
	lingering := awake.AfterFunc(p.timeouts.answer, func() { w.kill(errUnresponsive) })
	exit := w.process.Wait()
	lingering.Stop()
	w.kill(cmp.Or(exit, errQuit))
	cause := context.Cause(w.ctx)

	p.mu.Lock()
	instances := slices.Collect(maps.Values(w.instances))
	var owners []string
	for _, i := range instances {
		owners = append(owners, i.owner)
	}
	if loaded && len(instances) > 0 && !errors.Is(cause, errClosed) {
		if !errors.Is(cause, errStuck) {
			p.owners.crashed(owners)
		}
		cause = fmt.Errorf("%w: %w", ErrInterrupted, cause)
	}
	p.mu.Unlock()
	for _, i := range instances {
		i.end(cause)
	}
	w.idle.Stop()
}

// replace kills a worker that has a stuck instance. It first has another get ready, so that
// the other instances can start again without waiting for that.
func (w *worker) replace() {
	p := w.pool
	p.mu.Lock()
	p.retire(w)
	var successor *worker
	if len(w.instances) > 1 {
		successor, _ = p.workerFor(w.group) // Start will meet the error again, and return it
	}
	p.mu.Unlock()
	if successor != nil {
		select {
		case <-successor.ready:
		case <-successor.ctx.Done():
		}
	}
	w.kill(errStuck)
}
