// Package mrcppool keeps a pool of MRCP sessions open between a point and a
// speech server, and reconnects them when they fail.
package mrcppool

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/retry"
	"github.com/wmbridge/wmbridge/mrcp"
)

const (
	dialTimeout = 10 * time.Second
	// A session that has not been needed for idleTimeout is closed, unless it is
	// the last one. Servers allow only a few sessions.
	idleTimeout = 15 * time.Second
)

var errSurplus = errors.New("the session is no longer needed")

// State says whether the speech server can be used.
type State string

// The states of a pool.
const (
	Idle       State = "idle" // nothing holds the pool
	Connecting State = "connecting"
	Connected  State = "connected"
	Failing    State = "failing" // a session is open, but the latest request failed
	Down       State = "down"
)

// Status describes a pool.
type Status struct {
	State    State
	Sessions int
	Failures uint64
	Err      error // the latest failure, even if the server has recovered since
	ErrAt    time.Time
}

// Options configures a Pool.
type Options struct {
	// URL returns the server's address, or an error if there is no server.
	URL      func() (string, error)
	Resource mrcp.Resource
	// Sessions is the most sessions that may be open. All but one are open only
	// while needed.
	Sessions int
	// SingleUse gives each job a fresh session.
	SingleUse bool
	Logger    *slog.Logger
}

// Job uses a session. If it fails, the session is replaced.
type Job func(*mrcp.Session) error

// Pool holds the sessions with one resource of a server. It is safe for
// concurrent use.
type Pool struct {
	opts Options
	jobs chan Job
	wg   sync.WaitGroup

	mu      sync.Mutex
	holds   int
	held    context.Context // cancelled when the last hold is released
	cancel  context.CancelFunc
	workers int
	busy    int               // sessions that have a job
	needed  map[int]time.Time // by n, when n sessions were last busy at once
	failing bool
	status  Status
}

// New returns a pool. It connects only while it is held; see Hold.
func New(opts Options) *Pool {
	return &Pool{opts: opts, jobs: make(chan Job), needed: make(map[int]time.Time)}
}

// Hold keeps the pool connected until release is called. Neither call blocks.
func (p *Pool) Hold() (release func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.holds++
	if p.holds == 1 {
		p.held, p.cancel = context.WithCancel(context.Background())
		p.workers, p.failing = 0, false
		p.addWorker()
	}
	return sync.OnceFunc(func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.holds--
		if p.holds == 0 {
			p.cancel()
		}
	})
}

// Wait blocks until all sessions have closed. Every hold must have been
// released.
func (p *Pool) Wait() { p.wg.Wait() }

// Start waits for a free session, and starts job on it. The caller must hold the
// pool until the job is done.
func (p *Pool) Start(ctx context.Context, job Job) error {
	select {
	case p.jobs <- job:
		return nil
	default:
	}
	p.mu.Lock()
	if p.status.Sessions == p.workers && p.workers < p.opts.Sessions {
		p.addWorker()
	}
	p.mu.Unlock()
	select {
	case p.jobs <- job:
		return nil
	case <-ctx.Done():
	}
	if s := p.Status(); s.State == Down {
		return s.Err
	}
	return errors.New("the speech server is too slow")
}

// Status describes the pool.
func (p *Pool) Status() Status {
	p.mu.Lock()
	defer p.mu.Unlock()
	s := p.status
	switch {
	case p.holds == 0:
		s.State = Idle
	case s.Sessions > 0 && p.failing:
		s.State = Failing
	case s.Sessions > 0:
		s.State = Connected
	case p.failing:
		s.State = Down
	default:
		s.State = Connecting
	}
	return s
}

func (p *Pool) addWorker() {
	ctx := p.held
	p.workers++
	p.needed[p.workers] = time.Now()
	p.wg.Go(func() { p.work(ctx) })
}

// retires reports whether there is a surplus worker. If so, it removes the
// caller from the count, and the caller must exit.
func (p *Pool) retires(ctx context.Context) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	surplus := ctx.Err() == nil && p.workers > max(p.busy, 1) && time.Since(p.needed[p.workers]) > idleTimeout
	if surplus {
		p.workers--
	}
	return surplus
}

// run runs a job, and records how many sessions are busy.
func (p *Pool) run(job Job, s *mrcp.Session) error {
	p.mu.Lock()
	p.busy++
	p.mu.Unlock()
	defer func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		for n := 1; n <= p.busy; n++ {
			p.needed[n] = time.Now()
		}
		p.busy--
	}()
	return job(s)
}

// work is a worker's loop. It keeps one session open, reconnecting with backoff,
// and runs jobs on it.
func (p *Pool) work(ctx context.Context) {
	var jobErr error
	var backoff retry.Backoff
	for ctx.Err() == nil {
		s, err := p.dial(ctx)
		began := time.Now()
		if err == nil {
			p.count(+1, jobErr == nil)
			jobErr, err = p.runJobs(ctx, s)
			p.count(-1, false)
			s.Close()
		}
		if errors.Is(err, errSurplus) {
			return
		}
		if err == nil || ctx.Err() != nil {
			backoff.Reset()
			continue
		}
		// A server may allow fewer sessions than the pool wants, so this is a
		// failure only if no other session is open.
		if p.Status().Sessions == 0 {
			jobErr = nil
			p.report(err)
		}
		backoff.Wait(ctx, time.Since(began))
	}
}

func (p *Pool) dial(ctx context.Context) (*mrcp.Session, error) {
	url, err := p.opts.URL()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	s, err := mrcp.Dial(ctx, url, mrcp.ClientOptions{Resources: []mrcp.Resource{p.opts.Resource}, Logger: p.opts.Logger})
	if err != nil {
		return nil, fmt.Errorf("connecting to the speech server: %w", err)
	}
	return s, nil
}

// runJobs runs jobs on s until one fails or s should be closed. failed is the
// job's error, and lost says why the session ended otherwise.
func (p *Pool) runJobs(ctx context.Context, s *mrcp.Session) (failed, lost error) {
	ticker := time.NewTicker(idleTimeout / 5)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			if p.retires(ctx) {
				return nil, errSurplus
			}
		case job := <-p.jobs:
			err := p.run(job, s)
			if errors.Is(err, context.Canceled) {
				return nil, nil
			}
			p.report(err)
			if err != nil || p.opts.SingleUse {
				return err, nil
			}
		case <-s.Done():
			return nil, fmt.Errorf("the speech server has ended the session: %w", s.Err())
		case <-ctx.Done():
			return nil, nil
		}
	}
}

// count records that a session has opened or closed. With recovered, opening the
// only session clears the failing state.
func (p *Pool) count(change int, recovered bool) {
	p.mu.Lock()
	p.status.Sessions += change
	recovered = recovered && p.status.Sessions == 1
	p.mu.Unlock()
	if recovered {
		p.report(nil)
	}
}

// report records the result of a dial or a job, and logs when the server starts
// or stops failing.
func (p *Pool) report(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case err != nil && !p.failing:
		p.opts.Logger.Warn("the speech server has failed, and the media goes on without it", "error", err)
	case err == nil && p.failing:
		p.opts.Logger.Info("the speech server works again")
	}
	p.failing = err != nil
	if p.failing {
		p.status.Failures++
		p.status.Err, p.status.ErrAt = err, time.Now()
	}
}
