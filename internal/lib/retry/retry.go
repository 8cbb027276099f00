// Package retry holds what the parts that connect to other servers share.
package retry

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

const (
	minWait = 250 * time.Millisecond
	maxWait = 8 * time.Second
)

// Backoff spaces the tries to reach a server. The zero value is ready to use.
type Backoff struct{ wait time.Duration }

// Reset makes the next wait the shortest.
func (b *Backoff) Reset() { b.wait = 0 }

// Wait follows a try that has lasted for a time. It waits twice as long as the last
// time, less up to half by chance, and begins afresh after a try that has held.
func (b *Backoff) Wait(ctx context.Context, lasted time.Duration) {
	if lasted > maxWait {
		b.Reset()
	}
	b.wait = min(max(2*b.wait, minWait), maxWait)
	sleep.For(ctx, b.wait-rand.N(b.wait/2))
}

// CauseOr prefers why ctx has ended to an error that only says that it has.
func CauseOr(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}
