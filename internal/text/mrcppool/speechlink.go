// Package mrcppool keeps a point's sessions with a speech server open.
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
	// A session that has not been needed for spareFor is closed, unless it is the
	// last. Servers have few to grant.
	spareFor = 15 * time.Second
)

var errSpare = errors.New("the session is no longer needed")

// State says whether a server can be used.
type State string

// The states of a link.
const (
	Idle       State = "idle" // nothing needs the server
	Connecting State = "connecting"
	Connected  State = "connected"
	Failing    State = "failing" // it has a session, and the latest request failed
	Down       State = "down"
)

// Status describes a link.
type Status struct {
	State    State
	Sessions int
	Failures uint64
	Err      error // the latest failure, which may be over
	ErrAt    time.Time
}

// Options configures a Link.
type Options struct {
	// URL returns the server's address, or why there is none.
	URL      func() (string, error)
	Resource mrcp.Resource
	// Sessions is how many may be open. All but one are open only while needed.
	Sessions int
	// SingleUse gives each job a session that no other has used.
	SingleUse bool
	Logger    *slog.Logger
}

// Job uses a session. If it fails, the session is replaced.
type Job func(*mrcp.Session) error

// Link is the connection to one resource of a server. It is safe for concurrent use.
type Link struct {
	opts Options
	jobs chan Job
	wg   sync.WaitGroup

	mu      sync.Mutex
	holds   int
	held    context.Context // ends with the last hold
	cancel  context.CancelFunc
	keepers int
	busy    int               // sessions that have a job
	needed  map[int]time.Time // when there was last work for so many
	failing bool
	status  Status
}

// New returns a link, which connects when it is held.
func New(opts Options) *Link {
	return &Link{opts: opts, jobs: make(chan Job), needed: make(map[int]time.Time)}
}

// Hold keeps the link connected until release is called. Neither waits.
func (l *Link) Hold() (release func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.holds++; l.holds == 1 {
		l.held, l.cancel = context.WithCancel(context.Background())
		l.keepers, l.failing = 0, false
		l.addKeeper()
	}
	return sync.OnceFunc(func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.holds--; l.holds == 0 {
			l.cancel()
		}
	})
}

// Wait returns when the sessions of a link that nobody holds have ended.
func (l *Link) Wait() { l.wg.Wait() }

// Start returns once a session has begun on job. The caller holds the link until
// the job is over.
func (l *Link) Start(ctx context.Context, job Job) error {
	select {
	case l.jobs <- job:
		return nil
	default:
	}
	l.mu.Lock()
	if l.status.Sessions == l.keepers && l.keepers < l.opts.Sessions {
		l.addKeeper()
	}
	l.mu.Unlock()
	select {
	case l.jobs <- job:
		return nil
	case <-ctx.Done():
	}
	if s := l.Status(); s.State == Down {
		return s.Err
	}
	return errors.New("the speech server is too slow")
}

// Status describes the link.
func (l *Link) Status() Status {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := l.status
	switch {
	case l.holds == 0:
		s.State = Idle
	case s.Sessions > 0 && l.failing:
		s.State = Failing
	case s.Sessions > 0:
		s.State = Connected
	case l.failing:
		s.State = Down
	default:
		s.State = Connecting
	}
	return s
}

func (l *Link) addKeeper() {
	ctx := l.held
	l.keepers++
	l.needed[l.keepers] = time.Now()
	l.wg.Go(func() { l.keep(ctx) })
}

// retires reports whether there is a keeper too many, and counts the caller out if so.
func (l *Link) retires(ctx context.Context) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	spare := ctx.Err() == nil && l.keepers > max(l.busy, 1) && time.Since(l.needed[l.keepers]) > spareFor
	if spare {
		l.keepers--
	}
	return spare
}

// run runs a job, and notes how many are running.
func (l *Link) run(job Job, s *mrcp.Session) error {
	l.mu.Lock()
	l.busy++
	l.mu.Unlock()
	defer func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		for n := 1; n <= l.busy; n++ {
			l.needed[n] = time.Now()
		}
		l.busy--
	}()
	return job(s)
}

// keep has one session open, and lends it to jobs.
func (l *Link) keep(ctx context.Context) {
	var jobErr error
	var backoff retry.Backoff
	for ctx.Err() == nil {
		s, err := l.dial(ctx)
		began := time.Now()
		if err == nil {
			l.count(+1, jobErr == nil)
			jobErr, err = l.lend(ctx, s)
			l.count(-1, false)
			s.Close()
		}
		if errors.Is(err, errSpare) {
			return
		}
		if err == nil || ctx.Err() != nil {
			backoff.Reset()
			continue
		}
		// A server may grant fewer sessions than were hoped for.
		if l.Status().Sessions == 0 {
			jobErr = nil
			l.report(err)
		}
		backoff.Wait(ctx, time.Since(began))
	}
}

func (l *Link) dial(ctx context.Context) (*mrcp.Session, error) {
	url, err := l.opts.URL()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	s, err := mrcp.Dial(ctx, url, mrcp.ClientOptions{Resources: []mrcp.Resource{l.opts.Resource}, Logger: l.opts.Logger})
	if err != nil {
		return nil, fmt.Errorf("connecting to the speech server: %w", err)
	}
	return s, nil
}

// lend runs jobs until one fails, or until the session is spent or lost.
func (l *Link) lend(ctx context.Context, s *mrcp.Session) (failed, lost error) {
	ticker := time.NewTicker(spareFor / 5)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			if l.retires(ctx) {
				return nil, errSpare
			}
		case job := <-l.jobs:
			err := l.run(job, s)
			if errors.Is(err, context.Canceled) {
				return nil, nil
			}
			if l.report(err); err != nil || l.opts.SingleUse {
				return err, nil
			}
		case <-s.Done():
			return nil, fmt.Errorf("the speech server has ended the session: %w", s.Err())
		case <-ctx.Done():
			return nil, nil
		}
	}
}

// count notes a session that has opened or closed. If recovered, the only session
// is the end of a failure.
func (l *Link) count(change int, recovered bool) {
	l.mu.Lock()
	l.status.Sessions += change
	recovered = recovered && l.status.Sessions == 1
	l.mu.Unlock()
	if recovered {
		l.report(nil)
	}
}

// report takes the outcome of a try, and logs it if it is news.
func (l *Link) report(err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case err != nil && !l.failing:
		l.opts.Logger.Warn("the speech server has failed, and the media goes on without it", "error", err)
	case err == nil && l.failing:
		l.opts.Logger.Info("the speech server works again")
	}
	if l.failing = err != nil; l.failing {
		l.status.Failures++
		l.status.Err, l.status.ErrAt = err, time.Now()
	}
}
