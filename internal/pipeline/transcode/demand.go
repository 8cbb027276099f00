package transcode

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/idle"
)

// Work that runs on demand stops once it has had no player for idleAfter.
const idleAfter = 10 * time.Second

// demand says whether on-demand work is wanted: the whole transcode, or one audio codec.
type demand struct {
	*idle.Timer
	openers atomic.Int32 // calls to Open that are waiting
}

func newDemand(hasReaders func() bool) *demand {
	d := &demand{}
	d.Timer = idle.NewTimer(idleAfter, func() bool { return d.openers.Load() > 0 || hasReaders() })
	return d
}

// want keeps the work running until the returned function is called.
func (d *demand) want() (done func()) {
	d.openers.Add(1)
	d.Request()
	return func() {
		d.Touch()
		d.openers.Add(-1)
	}
}

// serve calls work whenever it is wanted, with a context that ends when it no longer is. It
// returns once ctx has ended, or finished is closed and the work has returned.
func (d *demand) serve(ctx context.Context, finished <-chan struct{}, work func(context.Context)) {
	for {
		if !d.Expired() {
			wanted, stop := context.WithCancel(ctx)
			var wg sync.WaitGroup
			wg.Go(func() {
				d.Wait(wanted)
				stop()
			})
			work(wanted)
			stop()
			wg.Wait()
		}
		select {
		case <-d.Requested():
		case <-finished:
			return
		case <-ctx.Done():
			return
		}
	}
}
