package hls

import (
	"context"
	"fmt"
	"net/netip"
	"sync"

	"github.com/wmbridge/wmbridge/internal/lib/evict"
)

// maxWaiting bounds the requests that are blocked on a playlist or a part.
const maxWaiting = 4096

var errBusy = fmt.Errorf("%d HLS requests are waiting, which is the limit: put a cache in front", maxWaiting)

// waitTable has an entry for each blocked request. One address may have them all, until
// other addresses need some.
type waitTable struct {
	mu      sync.Mutex
	waiters evict.Table[*waiter]
}

type waiter struct{ cancel context.CancelCauseFunc }

// enterFunc adds a request to the wait table until it calls leave. The context ends with
// errBusy if the table is full, or if the request is evicted.
type enterFunc func(context.Context) (_ context.Context, leave func())

func (r *waitTable) enterFuncFor(viewer netip.Addr) enterFunc {
	return func(ctx context.Context) (context.Context, func()) {
		ctx, cancel := context.WithCancelCause(ctx)
		w := &waiter{cancel}
		r.add(w, viewer)
		return ctx, func() {
			cancel(nil)
			r.mu.Lock()
			defer r.mu.Unlock()
			r.waiters.Remove(w)
		}
	}
}

func (r *waitTable) add(w *waiter, viewer netip.Addr) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.waiters.Len() >= maxWaiting {
		old, ok := r.waiters.FairVictim(viewer)
		if !ok {
			w.cancel(errBusy)
			return
		}
		old.cancel(errBusy)
		r.waiters.Remove(old)
	}
	r.waiters.Add(w, viewer)
}
