package hls

import (
	"context"
	"fmt"
	"net/netip"
	"sync"

	"github.com/wmbridge/wmbridge/internal/lib/evict"
)

// maxWaiting bounds the requests that are held for something that is yet to come.
const maxWaiting = 4096

var errBusy = fmt.Errorf("%d HLS requests are waiting, which is the limit: put a cache in front", maxWaiting)

// waitingRoom has a place for each request that is held. One address may have them
// all, until others want some.
type waitingRoom struct {
	mu      sync.Mutex
	waiters evict.Table[*waiter]
}

type waiter struct{ dismiss context.CancelCauseFunc }

// door gives a request a place until it leaves. The context ends with errBusy if
// there is none, or if another request takes it.
type door func(context.Context) (_ context.Context, leave func())

func (r *waitingRoom) doorFor(viewer netip.Addr) door {
	return func(ctx context.Context) (context.Context, func()) {
		ctx, dismiss := context.WithCancelCause(ctx)
		w := &waiter{dismiss}
		r.enter(w, viewer)
		return ctx, func() {
			dismiss(nil)
			r.mu.Lock()
			defer r.mu.Unlock()
			r.waiters.Remove(w)
		}
	}
}

func (r *waitingRoom) enter(w *waiter, viewer netip.Addr) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.waiters.Len() >= maxWaiting {
		old, ok := r.waiters.FairVictim(viewer)
		if !ok {
			w.dismiss(errBusy)
			return
		}
		old.dismiss(errBusy)
		r.waiters.Remove(old)
	}
	r.waiters.Add(w, viewer)
}
