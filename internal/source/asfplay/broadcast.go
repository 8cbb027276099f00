package asfplay

import (
	"context"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

// A file may have no packet to send for seconds. Meanwhile the point is told at each
// heartbeat that its source is alive.
const heartbeat = 500 * time.Millisecond

// Broadcast plays the input into a point in real time. It returns when the last frame has
// been played, and reports whether there was any. No heartbeat is sent while stalled
// returns true, which means that the input is being waited for.
func Broadcast(ctx context.Context, s *bridge.Source, input *Input, opts Options, stalled func() bool) (played bool, err error) {
	feed := asftrack.NewFeed(s)
	if _, err := feed.Header(input.Header); err != nil {
		return false, err
	}
	ctx, cancel := context.WithCancel(ctx)
	var wg sync.WaitGroup
	defer wg.Wait()
	defer cancel()
	wg.Go(func() {
		for ctx.Err() == nil && (stalled() || s.Write() == nil) {
			sleep.For(ctx, heartbeat)
		}
	})
	opts.FastStart = true // the point holds new content back until each track has begun
	err = input.Play(ctx, func(packet []byte) error {
		played = true
		return feed.Packet(packet)
	}, opts)
	if err == nil {
		sleep.Until(ctx, input.Ends())
	}
	return played, err
}
