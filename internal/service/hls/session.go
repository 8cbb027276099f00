package hls

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/awake"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/internal/module"
)

const (
	// The target duration follows the keyframe interval within these bounds.
	minTarget, maxTarget = 2 * time.Second, 10 * time.Second
	// A session stops when it has had no request for idleAfter. That is longer than a
	// plain player, or a cache, waits between playlist requests.
	idleAfter = 30 * time.Second
)

// firstSequence is the time that corresponds to media sequence number zero.
var firstSequence = time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC)

var errIdle = errors.New("nobody watches")

// session is one run of a point's muxer, from its first viewer until the last has
// gone or the point is off the air.
type session struct {
	id     string
	point  Point
	target time.Duration
	log    *slog.Logger

	mu sync.Mutex
	// changed is closed and replaced at each update.
	changed chan struct{}
	main    variant
	// renditions are the variants that have a follower. configured is the point's own list,
	// as of the latest part, and known has the names that it has had.
	renditions map[string]*variant
	configured []module.Rendition
	known      []string
	playlists  map[playlistName][]byte
	fragmented bool
	stream     *bridge.Stream // nil before the first part
	caughtUp   bool           // the stream's history has been muxed
	// livePart is the first part that was not made of that history.
	livePart int
	// playableAt is when there first was a whole segment.
	playableAt time.Time
	stalled    bool
	ended      bool
	err        error // why it has ended

	lastRequest time.Time
	viewers     viewers
}

// newSession returns a session whose segments are numbered from at least sequence.
func newSession(p Point, sequence int, log *slog.Logger) *session {
	var id [8]byte
	rand.Read(id[:])
	target := min(max((p.Settings.Transcode.Video.KeyframeInterval+time.Second-1).Truncate(time.Second), minTarget), maxTarget)
	// 6.2.2: the sequence number must not fall, even across a restart, so it starts from
	// the clock's seconds. On average a segment lasts longer than a second.
	sequence = max(sequence, int(time.Since(firstSequence)/time.Second))
	return &session{
		id: hex.EncodeToString(id[:]), point: p, target: target, log: log.With("point", p.Name),
		changed: make(chan struct{}), playlists: make(map[playlistName][]byte), lastRequest: time.Now(), viewers: make(viewers),
		main:       variant{window: window{span: max(p.Settings.HLS.Window, 3*target), target: target, sequence: sequence}}, // 6.2.2
		renditions: make(map[string]*variant),
	}
}

// run muxes until ctx ends or there is no more to do.
func (s *session) run(ctx context.Context) {
	ctx, stop := context.WithCancelCause(ctx)
	var wg sync.WaitGroup
	wg.Go(func() {
		s.awaitIdle(ctx)
		stop(errIdle)
	})
	err := s.mux(ctx)
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	} else if err != nil && s.main.layout != nil {
		s.log.Warn("HLS has stopped", "error", err)
	}
	stop(nil)
	wg.Wait()
	s.update(func() {
		s.ended, s.err = true, err
		if err == nil {
			s.err = bridge.ErrOffAir
		}
		if s.main.layout != nil {
			s.log.Debug("HLS muxing ends", "reason", s.err)
		}
	})
}

func (s *session) awaitIdle(ctx context.Context) {
	for {
		s.mu.Lock()
		left := idleAfter - awake.Since(s.lastRequest)
		s.mu.Unlock()
		if left <= 0 || !sleep.For(ctx, left) {
			return
		}
	}
}

// update makes a change under the mutex, and wakes the requests that wait for one.
func (s *session) update(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
	clear(s.playlists)
	close(s.changed)
	s.changed = make(chan struct{})
}

// over reports whether the session has ended, and whether it left anything to play.
func (s *session) over() (ended, playable bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.ended, s.main.window.playable()
}

// playable reports whether a viewer can be given a playlist. The caller holds the mutex.
func (s *session) playable() bool { return (s.caughtUp || s.ended) && s.main.window.playable() }

// starved reports whether nothing is coming in. For a source with no audio that is
// connected but has stopped sending, the transcoder repeats the last frame, so the stream
// alone does not show that. The caller holds the mutex.
func (s *session) starved() bool {
	if s.stalled || s.stream == nil {
		return s.stalled
	}
	source := s.stream.Presence()
	return !s.main.layout.hasAudio() && source.Connected && !source.Sending
}

// await waits until ready is true, the session ends, or the deadline has passed, which may
// move. It reports whether ready is true. The caller holds the mutex, which is released
// during the wait. The error is errBusy if too many requests are waiting, or if this one
// is evicted.
func (s *session) await(ctx context.Context, enter enterFunc, deadline func() time.Time, ready func() bool) (bool, error) {
	if ready() || s.ended {
		return ready(), nil
	}
	ctx, leave := enter(ctx)
	defer leave()
	for !ready() && !s.ended && ctx.Err() == nil && time.Now().Before(deadline()) {
		changed, timeout := s.changed, time.After(time.Until(deadline()))
		s.mu.Unlock()
		select {
		case <-changed:
		case <-timeout:
		case <-ctx.Done():
		}
		s.mu.Lock()
	}
	return ready(), context.Cause(ctx)
}

// after returns a deadline that does not move.
func after(d time.Duration) func() time.Time {
	at := time.Now().Add(d)
	return func() time.Time { return at }
}
