// Package sleep waits for a time, unless a context ends first.
package sleep

import (
	"context"
	"time"
)

// For waits for d, and reports whether ctx still lasts.
func For(ctx context.Context, d time.Duration) bool {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}

// Until is For, up to a time.
func Until(ctx context.Context, t time.Time) bool { return For(ctx, time.Until(t)) }
