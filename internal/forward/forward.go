// Package forward sends a point to another server whenever it is on the air, and retries
// after failures. The packages below it each speak one protocol, as a module.Sender.
package forward

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/retry"
	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
	"github.com/wmbridge/wmbridge/internal/module"
)

// Protocol is a forwarder's bridge.Peer.Protocol among a stream's readers.
const Protocol = "forward"

// State says whether the stream is reaching the other server.
type State string

// The states of a forwarder.
const (
	Idle       State = "idle" // the point is off the air
	Connecting State = "connecting"
	Sending    State = "sending"
	Down       State = "down"
)

// Status describes a forwarder.
type Status struct {
	URL      string // without its login and query
	State    State
	Failures uint64
	Err      error // the latest failure, even if it has recovered since
	ErrAt    time.Time
}

// Options configures a Forwarder.
type Options struct {
	URL string
	// Senders has the sender for the URL's scheme.
	Senders module.Senders
	// Stream is the point's own. The forwarder is idle while that is off the air.
	Stream *bridge.Stream
	// Open gives the sender the variant that it asks for.
	Open   module.Opener
	Logger *slog.Logger
}

// Forwarder sends to one server.
type Forwarder struct {
	opts   Options
	log    *slog.Logger
	cancel context.CancelFunc
	wg     sync.WaitGroup

	mu     sync.Mutex
	status Status
}

// New starts a forwarder, which must be closed.
func New(opts Options) *Forwarder {
	ctx, cancel := context.WithCancel(context.Background())
	f := &Forwarder{opts: opts, cancel: cancel, status: Status{URL: safeurl.URL(opts.URL), State: Idle}}
	f.log = opts.Logger.With("forward", f.status.URL)
	f.wg.Go(func() { f.run(ctx) })
	return f
}

// Close ends the stream at the other server.
func (f *Forwarder) Close() {
	f.cancel()
	f.wg.Wait()
}

// Status describes the forwarder.
func (f *Forwarder) Status() Status {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.status
}

func (f *Forwarder) run(ctx context.Context) {
	var backoff retry.Backoff
	for ctx.Err() == nil {
		if format, changed := f.opts.Stream.Format(); format == nil {
			f.enter(Idle)
			select {
			case <-changed:
				f.enter(Connecting)
			case <-ctx.Done():
			}
			continue
		}
		began := time.Now()
		err := f.send(ctx)
		if err == nil || errors.Is(err, bridge.ErrOffAir) || ctx.Err() != nil {
			f.enter(Connecting)
			backoff.Reset()
		} else {
			f.fail(err)
		}
		backoff.Wait(ctx, time.Since(began))
	}
}

// send makes one attempt with the sender for the URL's scheme.
func (f *Forwarder) send(ctx context.Context) error {
	scheme, _, _ := strings.Cut(f.opts.URL, "://")
	sender := f.opts.Senders[strings.ToLower(scheme)]
	if sender == nil {
		return fmt.Errorf("the scheme %q is not supported", scheme)
	}
	return sender(ctx, module.Send{
		URL: f.opts.URL, Open: f.opts.Open, Peer: bridge.Peer{Protocol: Protocol, Agent: f.Status().URL},
		OnStart: func() {
			f.log.Info("forwarding")
			f.enter(Sending)
		},
	})
}

func (f *Forwarder) enter(state State) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.status.State = state
}

func (f *Forwarder) fail(err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.status.State != Down {
		f.log.Warn("forwarding has failed, and will be tried again", "error", err)
	}
	f.status.Failures++
	f.status.State, f.status.Err, f.status.ErrAt = Down, err, time.Now()
}
