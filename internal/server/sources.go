package server

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/source"
)

const (
	// A source that connects on demand stays for idleAfter with no player.
	idleAfter = 10 * time.Second
	// The player that makes it connect waits at most connectPatience.
	connectPatience = 10 * time.Second
	// minLinger keeps players through the step from one source to the next.
	minLinger = 5 * time.Second
)

var errHasSource = errors.New("the point has a source in the settings, and takes no push")

// sources plays a point's source and fallback.
type sources struct {
	point  *point
	lists  []source.Options
	demand chan struct{}
	cancel context.CancelFunc
	wg     sync.WaitGroup
}

func startSources(p *point, onError func(error), log *slog.Logger) *sources {
	ctx, cancel := context.WithCancel(context.Background())
	s := &sources{point: p, demand: make(chan struct{}, 1), cancel: cancel}
	for i, items := range [][]string{p.settings.Source, p.settings.Fallback} {
		if len(items) > 0 {
			s.lists = append(s.lists, source.Options{Items: items, Standby: i == 1, OnError: onError, Logger: log})
		}
	}
	if s.onDemand() {
		s.wg.Go(func() { s.playOnDemand(ctx, log) })
	} else if len(s.lists) > 0 {
		s.wg.Go(func() { s.play(ctx) })
	}
	return s
}

func (s *sources) onDemand() bool {
	return len(s.lists) > 0 && s.point.settings.Connect == config.WhenOnDemand
}

func (s *sources) close() {
	s.cancel()
	s.wg.Wait()
}

func (s *sources) play(ctx context.Context) {
	var wg sync.WaitGroup
	defer wg.Wait()
	for i, list := range s.lists {
		wg.Go(func() {
			// The fallback gives the source the first chance.
			select {
			case <-time.After(time.Duration(i) * time.Second):
				source.Run(ctx, s.point.Point, list)
			case <-ctx.Done():
			}
		})
	}
}

func (s *sources) playOnDemand(ctx context.Context, log *slog.Logger) {
	for {
		select {
		case <-s.demand:
		case <-ctx.Done():
			return
		}
		playing, stop := context.WithCancel(ctx)
		s.wg.Go(func() {
			defer stop()
			if s.awaitIdle(playing) {
				log.Info("the source stops until a player asks")
			}
		})
		s.play(playing)
	}
}

// awaitIdle reports whether the players have gone before ctx has ended.
func (s *sources) awaitIdle(ctx context.Context) bool {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for wanted := time.Now(); time.Since(wanted) < idleAfter; {
		select {
		case <-s.demand:
			wanted = time.Now()
		case <-ticker.C:
			if len(s.point.players()) > 0 {
				wanted = time.Now()
			}
		case <-ctx.Done():
			return false
		}
	}
	return true
}

// want starts a source that connects on demand, and gives it time to be on the air.
func (s *sources) want(ctx context.Context) {
	if !s.onDemand() {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, connectPatience+s.point.settings.Captions.Delay)
	defer cancel()
	for ctx.Err() == nil {
		select {
		case s.demand <- struct{}{}:
		default:
		}
		format, changed := s.point.Stream().Format()
		if format != nil {
			return
		}
		select {
		case <-changed:
		case <-time.After(time.Second):
		case <-ctx.Done():
		}
	}
}
