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

// watch ends the session when a timeout expires (3.2.6), another source takes
// over the point, or the user loses the right to push. It returns once the
// session has ended.
func (s *session) watch() {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		s.mu.Lock()
		if s.ending != nil {
			s.mu.Unlock()
			return
		}
		// Packets extend the deadline without waking this goroutine. The timer
		// may therefore fire early, and the loop checks again.
		left, ending := s.check()
		if ending != nil {
			s.endAndUnlock(nil, ending)
			return
		}
		var lost <-chan struct{}
		if s.source != nil {
			lost = s.source.Done()
		}
		revoked := s.grantCtx.Done()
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

// check returns the time until the session's timeout, or the reply that ends it.
func (s *session) check() (time.Duration, *reply) {
	if err := context.Cause(s.grantCtx); err != nil {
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
	if left := limit - awake.Since(s.lastActive); left > 0 {
		return left, nil
	}
	return 0, refusal(http.StatusRequestTimeout, fmt.Errorf("the encoder sent no %s for %v", missing, limit))
}

// end deletes the session, and makes ending the reply to any running PushStart.
// by is the connection that ends the session, or nil for the server. A
// connection must still be the holder, and sends the reply itself.
func (s *session) end(by *conn, ending *reply) {
	s.mu.Lock()
	if s.ending != nil || by != nil && by != s.holder {
		s.mu.Unlock()
		return
	}
	s.endAndUnlock(by, ending)
}

// endAndUnlock does the work of end. It unlocks s.mu before it calls OnError and
// release.
func (s *session) endAndUnlock(by *conn, ending *reply) {
	s.ending = ending
	s.server.sessions.remove(s)
	s.cancelGrantCtx()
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

// log returns the session's logger. The caller must hold s.mu.
func (s *session) log() *slog.Logger {
	return s.server.opts.Logger.With("point", s.name, "source", s.peer)
}
