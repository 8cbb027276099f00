package rtsp

import (
	"errors"
	"fmt"
	"time"

	"github.com/bluenviron/gortsplib/v4/pkg/base"

	"github.com/wmbridge/wmbridge/internal/lib/awake"
)

// sessionTimeout is the timeout that players are told. It is a little less than
// idleTimeout.
const sessionTimeout = 60 * time.Second

var errTimedOut = errors.New("session timed out")

// withTimeout returns the Session header for a player that must send keep-alives.
func withTimeout(id string) base.HeaderValue {
	return base.HeaderValue{fmt.Sprintf("%s;timeout=%.0f", id, sessionTimeout.Seconds())}
}

// watchPlayer ends a session that plays over UDP once its player has sent neither a
// request nor RTCP for sessionTimeout. Nothing else would show that the player is gone.
func (s *session) watchPlayer() {
	timer := awake.AfterFunc(sessionTimeout, func() {
		s.timedOut.Store(true)
		s.rtsp.Close()
	})
	s.conn.update(func() { s.timeout = timer })
	for _, sender := range s.player.senders {
		s.server.feedback.reports.add(canonical(sender.ports[1]), s)
	}
}

func (s *session) unwatchPlayer() {
	if s.timeout == nil {
		return
	}
	for _, sender := range s.player.senders {
		s.server.feedback.reports.remove(canonical(sender.ports[1]), s)
	}
	s.conn.update(func() {
		s.timeout.Stop()
		s.timeout = nil
	})
}

// keepAlive notes a sign of life from the player. Any goroutine may call it.
func (s *session) keepAlive() {
	s.conn.mu.Lock()
	defer s.conn.mu.Unlock()
	if s.timeout != nil {
		s.timeout.Reset(sessionTimeout)
	}
}
