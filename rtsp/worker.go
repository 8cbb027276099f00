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
	// At shutdown, players have byeTimeout to read their BYE.
	byeTimeout = time.Second
	// Over UDP a BYE waits for byeDelay, so as not to overtake the last packets.
	byeDelay = 500 * time.Millisecond
)

var errShutdown = errors.New("the server is shutting down")

// fileError is a failure to read or transcode a file, which is no fault of its player.
type fileError struct{ error }

// worker is a goroutine that sends to a player. A nil worker counts as stopped.
type worker struct {
	cancel context.CancelFunc
	done   chan struct{}
	err    error
}

// startSending runs send in a worker. Once send returns, the idle timeout of c applies
// again.
func (s *Server) startSending(c *conn, send func(context.Context) error) *worker {
	return s.spawn(func(ctx context.Context) error {
		defer c.update(func() { c.playing = false })
		s.playing.Add(1)
		defer s.playing.Add(-1)
		return send(ctx)
	})
}

// atShutdown runs goodbye if the server closes before the returned worker is stopped.
func (s *Server) atShutdown(goodbye func(context.Context) error) *worker {
	return s.spawn(func(ctx context.Context) error {
		<-ctx.Done()
		if s.ctx.Err() == nil {
			return nil
		}
		return goodbye(ctx)
	})
}

func (s *Server) spawn(send func(context.Context) error) *worker {
	ctx, cancel := context.WithCancel(s.ctx)
	w := &worker{cancel: cancel, done: make(chan struct{})}
	s.mu.Lock()
	defer s.mu.Unlock()
	// Close waits for the workers that started before it. Later ones are stopped by their
	// sessions.
	counted := s.ctx.Err() == nil
	if counted {
		s.senders.Add(1)
	}
	go func() {
		defer close(w.done)
		w.err = send(ctx)
		if counted {
			s.senders.Done()
		}
	}()
	return w
}

func (w *worker) running() bool {
	if w == nil {
		return false
	}
	select {
	case <-w.done:
		return false
	default:
		return true
	}
}

// stop ends the worker, waits for it, and returns its error.
func (w *worker) stop() error {
	if w == nil {
		return nil
	}
	w.cancel()
	<-w.done
	return w.err
}

// logLeaving logs why a player has gone: err, which ended its sending, or else reason.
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
