package hls

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/awake"
	"github.com/wmbridge/wmbridge/internal/module"
)

const (
	// maxFollowers leaves room for a full list of renditions beside one that a reload has
	// removed.
	maxFollowers = 12
	// maxKnownNames bounds the renditions, present and past, whose playlists are served.
	maxKnownNames = 64
	// maxQueuedCuts is more than a stream's history has of the shortest parts.
	maxQueuedCuts = 512
)

// cut is a part of the main variant, as followers get it.
type cut struct {
	chunk
	date       time.Time
	fragmented bool
	at         time.Time // when it was published
	// configured and active describe the follower's rendition at that time.
	configured, active bool
}

// ladder keeps a follower for each of a session's renditions, and never waits for one
// until it is closed. The muxer's goroutine runs it.
type ladder struct {
	ctx        context.Context
	session    *session
	configured []module.Rendition
	followers  map[string]*follower
	wg         sync.WaitGroup
}

func newLadder(ctx context.Context, s *session) *ladder {
	return &ladder{ctx: ctx, session: s, followers: make(map[string]*follower)}
}

// close lets the followers finish the cuts that they have, and waits for them.
func (l *ladder) close() {
	for _, f := range l.followers {
		close(f.cuts)
	}
	l.wg.Wait()
}

// update takes note of the point's renditions. Between segments it also starts and stops
// followers.
func (l *ladder) update(betweenSegments bool) {
	s := l.session
	l.configured = s.point.Renditions()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.configured = l.configured
	for _, r := range l.configured {
		if !slices.Contains(s.known, r.Name) {
			s.known = append(s.known[max(len(s.known)+1-maxKnownNames, 0):], r.Name)
		}
	}
	if !betweenSegments {
		return
	}
	for name, f := range l.followers {
		// By then a player would find none of the segments that it knows in the playlist.
		forgotten := awake.Since(f.variant.requested) > max(idleAfter, 2*f.variant.window.span)
		if _, active := l.stateOf(name); f.failed.Load() || !active && forgotten {
			l.stop(name)
		}
	}
	for _, r := range l.configured {
		if r.Active && l.followers[r.Name] == nil {
			l.start(r.Name)
		}
	}
}

func (l *ladder) stateOf(name string) (configured, active bool) {
	i := slices.IndexFunc(l.configured, func(r module.Rendition) bool { return r.Name == name })
	return i >= 0, i >= 0 && l.configured[i].Active
}

// start adds a follower. The caller holds the session's mutex.
func (l *ladder) start(name string) {
	s := l.session
	if len(l.followers) >= maxFollowers {
		l.stop(l.leastWanted())
	}
	v := &variant{window: s.main.window.fork(name), requested: time.Now()}
	f := newFollower(s, v)
	l.followers[name], s.renditions[name] = f, v
	l.wg.Go(func() { f.run(l.ctx) })
}

// leastWanted returns the inactive rendition whose playlist has gone longest without a
// request. The caller holds the session's mutex.
func (l *ladder) leastWanted() (oldest string) {
	for name, f := range l.followers {
		if _, active := l.stateOf(name); !active && (oldest == "" || f.variant.requested.Before(l.followers[oldest].variant.requested)) {
			oldest = name
		}
	}
	return oldest
}

// stop removes a follower, if there is one. The main variant then serves its playlist. The
// caller holds the session's mutex.
func (l *ladder) stop(name string) {
	if f := l.followers[name]; f != nil {
		close(f.cuts)
		delete(l.followers, name)
		delete(l.session.renditions, name)
	}
}

// pass hands a cut to each follower.
func (l *ladder) pass(c cut) {
	for name, f := range l.followers {
		if f.failed.Load() {
			continue
		}
		c.configured, c.active = l.stateOf(name)
		select {
		case f.cuts <- c:
		default:
			f.fail(errFarBehind)
		}
	}
}
