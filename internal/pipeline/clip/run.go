package clip

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/awake"
	"github.com/wmbridge/wmbridge/internal/pipeline/transcode"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// startTimeout allows for compiling the embedded engine.
	startTimeout = 45 * time.Second
	// Until the first packets come out, the feeder may run this many times faster than real
	// time. A track may begin late, and a decoder may hold a frame back.
	primingSpeed = 4
	// A track waits for another whose engine is more than maxLag behind it.
	maxLag = 500 * time.Millisecond
)

// run is one stretch of transcoding: from a seek up to the next, or to the end.
type run struct {
	start      time.Duration
	transcoder *transcode.FileTranscoder
	out        *outputQueue
	cancel     context.CancelCauseFunc
	wg         sync.WaitGroup
	err        error // set before out ends
}

func startRun(file *asf.File, source *bridge.Format, opts transcode.Options, from time.Duration) (*run, error) {
	key, err := file.Seek(file.Start() + from)
	if err != nil {
		return nil, err
	}
	r := &run{start: from, out: newOutputQueue()}
	if r.transcoder, err = transcode.NewFileTranscoder(source, opts, r.out); err != nil {
		return nil, err
	}
	f := &feeder{file: file, source: source, transcoder: r.transcoder, out: r.out, log: opts.Logger, key: max(key.Time-file.Start(), 0)}
	if r.transcoder.CopiesVideo() {
		r.start = min(f.key, from)
	}
	f.start = r.start
	r.out.begin(r.start)
	ctx, cancel := context.WithCancelCause(context.Background())
	r.cancel = cancel
	r.wg.Go(func() {
		if err := f.run(ctx); err != nil {
			cancel(fmt.Errorf("reading the file: %w", err))
		}
	})
	r.wg.Go(func() {
		r.err = r.transcoder.Run(ctx, r.start)
		r.out.End()
	})
	return r, nil
}

func (r *run) stop() {
	r.cancel(nil)
	r.wg.Wait()
}

// prime waits until every track has begun, or until timeout has passed since the first one
// did.
func (r *run) prime(ctx context.Context, timeout time.Duration) error {
	var begun time.Time
	for began := time.Now(); ctx.Err() == nil; {
		complete := !r.out.currentFormat().Partial
		next, changed := r.out.peek()
		if next != nil && begun.IsZero() {
			begun = time.Now()
		}
		switch {
		case changed == nil:
			return r.err
		case next != nil && (complete || awake.Since(begun) > timeout):
			return nil
		case next == nil && awake.Since(began) > startTimeout:
			return fmt.Errorf("the transcoder has put out nothing for %v", startTimeout)
		case !r.busy():
			r.out.reach(r.start + primingSpeed*time.Since(began))
		}
		await(ctx, changed, tick)
	}
	return ctx.Err()
}

func (r *run) busy() bool { return r.transcoder.Busy(bridge.Video) || r.transcoder.Busy(bridge.Audio) }

// behind reports whether another track's engine has yet to put out what is due well before
// p. Waiting for it keeps the tracks in sync on a machine that can't keep up.
func (r *run) behind(p *bridge.Packet) bool {
	for _, t := range r.out.currentFormat().Tracks {
		if t.ID != p.Track && r.out.latestOf(t.ID) < p.Time-maxLag && r.transcoder.Busy(t.Kind) {
			return true
		}
	}
	return false
}
