// Package retry spaces out the attempts at something that keeps failing.
package retry

import (
	"cmp"
	"context"
	"math/rand/v2"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

const (
	defaultShortest = 250 * time.Millisecond
	defaultLongest  = 8 * time.Second
)

// Backoff is an exponential backoff: each delay is twice the last, from Min up to Max.
// The zero value, which is for reconnecting to a server, runs from 250 ms to 8 s with
// up to 50% jitter. A Backoff is not safe for concurrent use.
type Backoff struct {
	Min, Max time.Duration
	// NoJitter makes the delays exact. Otherwise each is shortened at random by up to
	// half, so that clients that failed together do not retry together.
	NoJitter bool

	delay time.Duration // the last one, before jitter
}

// Reset makes the next delay the shortest.
func (b *Backoff) Reset() { b.delay = 0 }

// Next returns the delay before the next attempt.
func (b *Backoff) Next() time.Duration {
	b.delay = min(max(2*b.delay, cmp.Or(b.Min, defaultShortest)), b.longest())
	if b.NoJitter {
		return b.delay
	}
	return b.delay - rand.N(b.delay/2)
}

// Wait sleeps for the next delay, or until ctx ends. It takes how long the failed
// attempt lasted: one that outlasted Max had worked, and resets the backoff.
func (b *Backoff) Wait(ctx context.Context, lasted time.Duration) {
	if lasted > b.longest() {
		b.Reset()
	}
	sleep.For(ctx, b.Next())
}

func (b *Backoff) longest() time.Duration { return cmp.Or(b.Max, defaultLongest) }

// CauseOr returns the cause of ctx if it has ended, and otherwise err. An operation that
// ctx cut short fails with "context canceled" or "closed", which hides the reason.
func CauseOr(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}
