package push

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/awake"
)

// watch ends the session when a timer expires (3.2.6), its source loses the point, or
// its user the right to push. It returns once the session is over.
func (s *session) watch() {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		s.mu.Lock()
		if s.ending != nil {
			s.mu.Unlock()
			return
		}
		// Packets move the deadline without waking the watcher, so it is only
		// ever early, and looks again.
		left, ending := s.check()
		if ending != nil {
			s.endAndUnlock(nil, ending)
			return
		}
		var lost <-chan struct{}
		if s.source != nil {
			lost = s.source.Done()
		}
		revoked := s.right.Done()
		s.mu.Unlock()

		timer.Reset(left)
		select {
		case <-timer.C:
		case <-lost:
		case <-revoked:
		case <-s.changed:
		}
	}
}

func (s *session) wake() {
	select {
	case s.changed <- struct{}{}:
	default:
	}
}

// check returns how long the session has left, or why it is over.
func (s *session) check() (time.Duration, *answer) {
	if err := context.Cause(s.right); err != nil {
		return 0, refusal(http.StatusForbidden, err)
	}
	if s.source != nil {
		if err := s.source.Err(); err != nil {
			return 0, unavailable(err)
		}
	}
	limit, missing := s.server.opts.InactivityTimeout, "PushStart"
	if s.inRequest {
		limit, missing = s.server.opts.IdleTimeout, "header or data"
	}
	if left := limit - awake.Since(s.heard); left > 0 {
		return left, nil
	}
	return 0, refusal(http.StatusRequestTimeout, fmt.Errorf("the encoder sent no %s for %v", missing, limit))
}

// end deletes the session's state, and has a running PushStart answered with
// ending. A connection that asks for it must still be the holder, and answers by
// itself; the server asks with nil.
func (s *session) end(by *conn, ending *answer) {
	s.mu.Lock()
	if s.ending != nil || by != nil && by != s.holder {
		s.mu.Unlock()
		return
	}
	s.endAndUnlock(by, ending)
}

// endAndUnlock calls the server's owner with no lock held.
func (s *session) endAndUnlock(by *conn, ending *answer) {
	s.ending = ending
	s.server.sessions.remove(s)
	s.unwatchRight()
	if s.holder != by {
		s.holder.interrupt(ending)
	}
	s.holder = nil
	started := s.source != nil
	if started {
		s.source.Close()
	}
	s.wake()
	log, peer, destroy := s.log(), s.peer, s.destroy
	s.mu.Unlock()

	switch cause := ending.cause; {
	case cause == nil:
		log.Info("push ended")
	case !started:
		log.Debug("push never started", "reason", cause)
	case errors.Is(cause, errShutdown):
		log.Info("push ended", "reason", cause)
	default:
		log.Warn("push failed", "error", cause)
		s.server.opts.OnError(s.name, fmt.Errorf("push from %s failed: %w", peer.Address, cause))
	}
	s.release(destroy)
}

// log needs the lock.
func (s *session) log() *slog.Logger {
	return s.server.opts.Logger.With("point", s.name, "source", s.peer)
}
