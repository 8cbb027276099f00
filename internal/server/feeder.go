package server

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/idle"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/internal/service/hls"
	"github.com/wmbridge/wmbridge/internal/source"
)

const (
	// A source that connects on demand stays for idleAfter with no player.
	idleAfter = 10 * time.Second
	// The player that makes it connect waits at most connectPatience.
	connectPatience = 10 * time.Second
	// minLinger keeps players through the step from one source to the next.
	minLinger = 5 * time.Second
	// headStart gives the source the first chance, ahead of the fallback.
	headStart = time.Second
)

var errHasSource = errors.New("the point has a source in the settings, and takes no push")

// feeder plays a point's source, or its fallback. A nil one plays nothing.
type feeder struct {
	point  *point
	list   source.Options
	when   config.When
	demand *idle.Timer
	cancel context.CancelFunc
	wg     sync.WaitGroup
}

// feed returns the feeder of a list. That is old if it plays the same; otherwise
// old is closed.
func (p *point) feed(old *feeder, list source.Options, when config.When) *feeder {
	if old != nil && old.when == when && slices.Equal(old.list.Items, list.Items) {
		return old
	}
	if old.close(); len(list.Items) == 0 {
		return nil
	}
	list.Pullers, list.OnError, list.Logger = pullers(), p.fail, p.log
	ctx, cancel := context.WithCancel(context.Background())
	f := &feeder{point: p, list: list, when: when, demand: idle.NewTimer(idleAfter, p.hasAudience), cancel: cancel}
	if !f.onDemand() {
		f.wg.Go(func() { f.play(ctx) })
		return f
	}
	if p.hasAudience() {
		f.ask()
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
		sleep.For(ctx, headStart)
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

// hasAudience reports whether anyone plays the point. The HLS muxer stands for its viewers.
func (p *point) hasAudience() bool {
	isMuxer := func(r bridge.ReaderStatus) bool { return r.Peer.Protocol == hls.Protocol }
	return len(p.players()) > 0 || slices.ContainsFunc(p.now().transcoder.Output().Readers(), isMuxer)
}

// ask starts a feeder that plays on demand, and reports whether f is one.
func (f *feeder) ask() bool {
	if !f.onDemand() {
		return false
	}
	f.demand.Request()
	return true
}

// want starts a source that connects on demand, and gives it time to be on the air.
func (p *point) want(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, connectPatience+p.now().delay)
	defer cancel()
	for ctx.Err() == nil {
		source, fallback := p.now().source.ask(), p.now().fallback.ask()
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
