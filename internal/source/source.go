// Package source feeds a point from the list of URLs and files in its settings. It plays
// the items in turn, and retries those that fail. The packages below it each play one kind
// of item, as a module.Puller.
package source

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/retry"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/internal/module"
)

// standbyPoll is how often a fallback checks whether it is needed.
const standbyPoll = 100 * time.Millisecond

// If an item has played for logAgainAfter, its failure is logged even if it repeats the last.
const logAgainAfter = 10 * time.Second

// Options says what to play into a point.
type Options struct {
	// Items are URLs and paths. Each plays until it ends or fails, and after the last
	// the list starts again.
	Items []string
	// Pullers plays each kind of item. The table must not be shared with another list.
	Pullers module.Pullers
	// Standby plays them only while the point gets nothing from another source.
	Standby bool
	// OnError is told of each failure.
	OnError func(error)
	Logger  *slog.Logger
}

// player plays one list.
type player struct {
	Options
	point *bridge.Point
	// failures holds the latest error of each item, so that repeats are not logged.
	failures []string
}

// Run plays until ctx ends.
func Run(ctx context.Context, point *bridge.Point, opts Options) {
	p := &player{Options: opts, point: point, failures: make([]string, len(opts.Items))}
	var backoff retry.Backoff
	for ctx.Err() == nil {
		switch began := time.Now(); {
		case p.Standby && !point.Starved():
			backoff.Reset()
			sleep.For(ctx, standbyPoll)
		case p.round(ctx):
			backoff.Reset()
		default:
			backoff.Wait(ctx, time.Since(began))
		}
	}
}

// round plays each item once, and reports whether any played to its proper end.
func (p *player) round(ctx context.Context) (completed bool) {
	for i := range p.Items {
		began := time.Now()
		err := p.play(ctx, i)
		completed = completed || err == nil
		if ctx.Err() != nil || LostPoint(err) {
			break
		}
		if err == nil || time.Since(began) > logAgainAfter {
			p.failures[i] = ""
		}
		if err != nil {
			p.fail(i, err)
		}
	}
	return completed
}

// play gives item i to the puller for its scheme.
func (p *player) play(ctx context.Context, i int) error {
	scheme, _, isURL := strings.Cut(p.Items[i], "://")
	if !isURL {
		scheme = module.LocalPath
	}
	puller := p.Pullers[strings.ToLower(scheme)]
	if puller == nil {
		return fmt.Errorf("the scheme %q is not supported", scheme)
	}
	return puller(ctx, module.Pull{
		Item: p.Items[i], Loop: len(p.Items) == 1, Claim: p.claim, OnError: func(err error) { p.fail(i, err) }, Logger: p.Logger,
	})
}

// fail reports a failure of item i. It logs that only if it differs from the item's last.
func (p *player) fail(i int, err error) {
	item := p.Items[i]
	if strings.Contains(item, "://") {
		item = SafeURL(item)
	}
	err = fmt.Errorf("%s %s: %w", p.role(), item, err)
	p.OnError(err)
	if p.failures[i] != err.Error() {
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

// claim is module.Pull.Claim.
func (p *player) claim(peer bridge.Peer, stop context.CancelCauseFunc) (s *bridge.Source, err error) {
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
		<-s.Done()
		stop(s.Err())
	}()
	return s, nil
}
