// Package source feeds a point from what its settings name: streams to pull, and
// files to play as a broadcast.
package source

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/retry"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/internal/source/asfplay"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

// poll is how often a standby looks whether it is needed.
const poll = 100 * time.Millisecond

// An item that fails after it has lasted is news, even with the same error.
const lasted = 10 * time.Second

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
	current  int // the item that is playing
	// pacer serves all pulls, or a run of short clips would never be slowed.
	pacer        asfplay.Pacer
	stallTimeout time.Duration
	dial         func(context.Context, *url.URL, wmsp.ClientOptions) (origin, netip.AddrPort, error)
}

func newPlayer(point *bridge.Point, opts Options) *player {
	return &player{
		Options: opts, point: point, failures: make([]string, len(opts.Items)),
		pacer: asfplay.Pacer{Lead: maxLead, Drift: maxDrift}, stallTimeout: stallTimeout, dial: dialOrigin,
	}
}

// Run plays until ctx ends.
func Run(ctx context.Context, point *bridge.Point, opts Options) {
	p := newPlayer(point, opts)
	var backoff retry.Backoff
	for ctx.Err() == nil {
		switch began := time.Now(); {
		case p.Standby && !point.Starved():
			backoff.Reset()
			sleep.For(ctx, poll)
		case p.round(ctx):
			backoff.Reset()
		default:
			backoff.Wait(ctx, time.Since(began))
		}
	}
}

// round plays each item once.
func (p *player) round(ctx context.Context) (playedAFile bool) {
	for i, item := range p.Items {
		began := time.Now()
		p.current = i
		var err error
		if isURL(item) {
			err = p.pull(ctx, item)
		} else {
			err = p.playFile(ctx, item, len(p.Items) == 1)
		}
		playedAFile = playedAFile || err == nil
		if ctx.Err() != nil || lostThePoint(err) {
			break
		}
		if err == nil || time.Since(began) > lasted {
			p.failures[i] = ""
		}
		if err != nil {
			p.fail(err)
		}
	}
	return playedAFile
}

func isURL(item string) bool { return strings.Contains(item, "://") }

func lostThePoint(err error) bool {
	return errors.Is(err, bridge.ErrReplaced) || errors.Is(err, bridge.ErrClosed)
}

// fail reports a failure of the current item.
func (p *player) fail(err error) {
	i := p.current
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
		s, err = p.point.ClaimReserved(peer)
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
