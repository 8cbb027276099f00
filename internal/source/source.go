// Package source feeds a point from what its settings name: streams to pull, and
// files to play as a broadcast.
package source

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/encoder"
)

const (
	// After a round in which nothing lasted, the wait doubles up to maxBackOff.
	minBackOff = 250 * time.Millisecond
	maxBackOff = 8 * time.Second
	lasted     = 10 * time.Second
	// poll is how often a standby looks whether it is needed.
	poll = 100 * time.Millisecond
)

// Options says what to play into a point.
type Options struct {
	// Items are URLs and paths. Each plays until it ends or fails, and the first
	// follows the last.
	Items []string
	// Standby plays them only while the point is starved.
	Standby bool
	// OnError is told of each failure.
	OnError func(error)
	Logger  *slog.Logger
}

// player plays one list.
type player struct {
	Options
	point *bridge.Point
	// failures holds the latest error of each item, so that the log is told only news.
	failures []string
	// pacer serves all pulls, or a run of short clips would never be slowed.
	pacer encoder.Pacer
}

// Run plays until ctx ends.
func Run(ctx context.Context, point *bridge.Point, opts Options) {
	p := &player{Options: opts, point: point, failures: make([]string, len(opts.Items)), pacer: encoder.Pacer{Lead: maxLead, Drift: maxDrift}}
	for backOff := minBackOff; ctx.Err() == nil; {
		if p.Standby && !point.Starved() {
			backOff = minBackOff
			sleep(ctx, poll)
			continue
		}
		began := time.Now()
		playedAFile := p.round(ctx)
		if playedAFile || time.Since(began) > lasted {
			backOff = minBackOff
		}
		if !playedAFile {
			sleep(ctx, backOff/2+rand.N(backOff/2))
			backOff = min(2*backOff, maxBackOff)
		}
	}
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}

// round plays each item once.
func (p *player) round(ctx context.Context) (playedAFile bool) {
	for i, item := range p.Items {
		began := time.Now()
		var err error
		if isURL(item) {
			err = p.pull(ctx, item)
		} else {
			err = p.playFile(ctx, item, len(p.Items) == 1)
			playedAFile = playedAFile || err == nil
		}
		if ctx.Err() != nil || lostThePoint(err) {
			break
		}
		if err == nil || time.Since(began) > lasted {
			p.failures[i] = ""
		}
		if err != nil {
			p.fail(i, err)
		}
	}
	return playedAFile
}

func isURL(item string) bool { return strings.Contains(item, "://") }

func lostThePoint(err error) bool {
	return errors.Is(err, bridge.ErrReplaced) || errors.Is(err, bridge.ErrClosed)
}

func (p *player) fail(i int, err error) {
	item := p.Items[i]
	if isURL(item) {
		item = shown(item)
	}
	err = fmt.Errorf("%s %s: %w", p.role(), item, err)
	if p.OnError(err); p.failures[i] != err.Error() {
		p.failures[i] = err.Error()
		p.Logger.Warn("a source has failed, and will be tried again", "error", err)
	}
}

func (p *player) role() string {
	if p.Standby {
		return "fallback"
	}
	return "source"
}

// claim takes the point. It cancels with the cause if that is lost.
func (p *player) claim(ctx context.Context, cancel context.CancelCauseFunc, peer bridge.Peer) (s *bridge.Source, err error) {
	if p.Standby {
		s, err = p.point.ClaimStandby(peer)
	} else {
		s, err = p.point.Claim(peer)
	}
	if err != nil {
		return nil, err
	}
	p.Logger.Info(p.role()+" started", "source", peer)
	go func() {
		select {
		case <-s.Done():
			cancel(s.Err())
		case <-ctx.Done():
		}
	}()
	return s, nil
}
