package rtsp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// At shutdown, players have goodbyeTimeout to take their BYE.
	goodbyeTimeout = time.Second
	// Over UDP a BYE waits for goodbyeDelay, so as not to overtake the last packets.
	goodbyeDelay = 500 * time.Millisecond
)

var errShutdown = errors.New("the server is shutting down")

// fileError is a failure to read or transcode a file, which is no fault of its player.
type fileError struct{ error }

// sending is the goroutine that sends a session's media. A nil one has stopped.
type sending struct {
	cancel context.CancelFunc
	done   chan struct{}
	err    error
}

// startSending runs send until it returns, and then lets c time out again.
func (s *Server) startSending(c *conn, send func(context.Context) error) *sending {
	return s.spawn(func(ctx context.Context) error {
		defer c.update(func() { c.playing = false })
		s.playing.Add(1)
		defer s.playing.Add(-1)
		return send(ctx)
	})
}

// atShutdown runs goodbye if the server closes before the result is stopped.
func (s *Server) atShutdown(goodbye func(context.Context) error) *sending {
	return s.spawn(func(ctx context.Context) error {
		if <-ctx.Done(); s.ctx.Err() == nil {
			return nil
		}
		return goodbye(ctx)
	})
}

func (s *Server) spawn(send func(context.Context) error) *sending {
	ctx, cancel := context.WithCancel(s.ctx)
	g := &sending{cancel: cancel, done: make(chan struct{})}
	s.mu.Lock()
	defer s.mu.Unlock()
	// Close waits for those that began before it. The rest have their sessions.
	counted := s.ctx.Err() == nil
	if counted {
		s.senders.Add(1)
	}
	go func() {
		defer close(g.done)
		if g.err = send(ctx); counted {
			s.senders.Done()
		}
	}()
	return g
}

func (g *sending) running() bool {
	if g == nil {
		return false
	}
	select {
	case <-g.done:
		return false
	default:
		return true
	}
}

// stop ends the sending, and returns what it did.
func (g *sending) stop() error {
	if g == nil {
		return nil
	}
	g.cancel()
	<-g.done
	return g.err
}

// logLeaving says why a player has gone: what ended its sending, or else reason.
func logLeaving(log *slog.Logger, err, reason error) {
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		log.Warn("slow player dropped", "error", fmt.Sprintf("it has read nothing for %v", writeTimeout))
	case errors.Is(err, bridge.ErrTooSlow):
		log.Warn("slow player dropped", "error", err)
	case errors.As(err, new(fileError)):
		log.Warn("player dropped", "error", err)
	case errors.Is(err, io.EOF):
		log.Info("player left", "why", "the stream ended")
	case err != nil:
		log.Info("player left", "why", err)
	default:
		log.Info("player left", "why", reason)
	}
}
