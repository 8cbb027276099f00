// Package forward keeps a point's stream going to another server.
package forward

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/retry"
	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
	"github.com/wmbridge/wmbridge/rtsp"
	"github.com/wmbridge/wmbridge/wmhttp/push"
)

// Protocol is what a forwarder calls itself among a stream's readers.
const Protocol = "forward"

// State says whether the stream is getting there.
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
	Err      error // the latest failure, which may be over
	ErrAt    time.Time
}

// Options configures a Forwarder.
type Options struct {
	// URL is an http(s) one to push Original to, or an rtsp(s) one for the transcode.
	URL        string
	Original   *bridge.Stream
	Transcoded func(context.Context) (*bridge.Stream, error)
	Logger     *slog.Logger
}

// Forwarder sends to one server.
type Forwarder struct {
	opts   Options
	isRTSP bool
	log    *slog.Logger
	cancel context.CancelFunc
	wg     sync.WaitGroup

	mu     sync.Mutex
	status Status
}

// New starts a forwarder, which must be closed.
func New(opts Options) *Forwarder {
	ctx, cancel := context.WithCancel(context.Background())
	f := &Forwarder{opts: opts, isRTSP: strings.HasPrefix(opts.URL, "rtsp"), cancel: cancel, status: Status{URL: safeurl.URL(opts.URL), State: Idle}}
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
		if format, changed := f.opts.Original.Format(); format == nil {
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
		if err == nil || errors.Is(err, bridge.ErrOffAir) || errors.Is(err, rtsp.ErrTracksChanged) || ctx.Err() != nil {
			f.enter(Connecting)
			backoff.Reset()
		} else {
			f.fail(err)
		}
		backoff.Wait(ctx, time.Since(began))
	}
}

func (f *Forwarder) send(ctx context.Context) error {
	peer, started := bridge.Peer{Protocol: Protocol, Agent: f.Status().URL}, func() {
		f.log.Info("forwarding")
		f.enter(Sending)
	}
	if !f.isRTSP {
		dial := func(ctx context.Context) (target, error) { return push.Dial(ctx, f.opts.URL, push.ClientOptions{}) }
		return pushStream(ctx, dial, f.opts.Original, peer, started)
	}
	stream, err := f.opts.Transcoded(ctx)
	if err != nil {
		return err
	}
	return rtsp.Publish(ctx, f.opts.URL, stream, rtsp.PublishOptions{Peer: peer, OnStart: started})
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
