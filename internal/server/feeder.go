package server

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/idle"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/internal/source"
)

const (
	// An on-demand source stops once it has had no player for idleTimeout.
	idleTimeout = 10 * time.Second
	// The player that starts an on-demand source waits at most connectTimeout for it.
	connectTimeout = 10 * time.Second
	// fallbackDelay holds the fallback back at the start, to give the source the first chance.
	fallbackDelay = time.Second
)

// feeder plays a point's source, or its fallback. A nil one plays nothing.
type feeder struct {
	point  *point
	list   source.Options
	when   config.When
	demand *idle.Timer
	cancel context.CancelFunc
	wg     sync.WaitGroup
}

// feed returns a feeder for a list of sources. It returns old if that already plays the
// same list, and otherwise closes old.
func (p *point) feed(old *feeder, list source.Options, when config.When) *feeder {
	if old != nil && old.when == when && slices.Equal(old.list.Items, list.Items) {
		return old
	}
	old.close()
	if len(list.Items) == 0 {
		return nil
	}
	list.Pullers, list.OnError, list.Logger = p.modules.pullers(), p.fail, p.log
	ctx, cancel := context.WithCancel(context.Background())
	f := &feeder{point: p, list: list, when: when, demand: idle.NewTimer(idleTimeout, p.hasAudience), cancel: cancel}
	if !f.onDemand() {
		f.wg.Go(func() { f.play(ctx) })
		return f
	}
	if p.hasAudience() {
		f.request()
	}
	f.wg.Go(func() { f.playOnDemand(ctx) })
	return f
}

func (f *feeder) onDemand() bool { return f != nil && f.when == config.WhenOnDemand }

func (f *feeder) close() {
	if f != nil {
		f.cancel()
		f.wg.Wait()
	}
}

func (f *feeder) play(ctx context.Context) {
	if f.list.Standby {
		sleep.For(ctx, fallbackDelay)
	}
	source.Run(ctx, f.point.Point, f.list)
}

func (f *feeder) playOnDemand(ctx context.Context) {
	for {
		select {
		case <-f.demand.Requested():
		case <-ctx.Done():
			return
		}
		playing, stop := context.WithCancel(ctx)
		f.wg.Go(func() {
			defer stop()
			if f.demand.Wait(playing) {
				f.point.log.Info("the source stops until a player asks")
			}
		})
		f.play(playing)
	}
}

// request starts f if it plays on demand, and reports whether it does.
func (f *feeder) request() bool {
	if !f.onDemand() {
		return false
	}
	f.demand.Request()
	return true
}

// connectOnDemand starts an on-demand source and fallback, and waits a while for the point
// to go on the air.
func (p *point) connectOnDemand(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout+p.current().delay)
	defer cancel()
	for ctx.Err() == nil {
		source, fallback := p.current().source.request(), p.current().fallback.request()
		format, changed := p.Stream().Format()
		if format != nil || !source && !fallback {
			return
		}
		select {
		case <-changed:
		case <-time.After(time.Second):
		case <-ctx.Done():
		}
	}
}
