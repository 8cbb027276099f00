package client

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// scripted is a transport whose server is a function.
type scripted struct {
	transport
	answer func(req *wire.Message)
}

func (t scripted) send(_ string, req *wire.Message) error {
	t.answer(req)
	return nil
}

func scriptedSession(answer func(s *Session, req *wire.Message)) *Session {
	s := &Session{
		Version: 2, resources: []string{wire.Synthesizer}, log: slog.New(slog.DiscardHandler),
		sending: make(chan struct{}, 1), calls: map[uint32]*Call{},
	}
	s.ctx, s.end = context.WithCancelCause(context.Background())
	s.transport = scripted{answer: func(req *wire.Message) { answer(s, req) }}
	return s
}

func TestKeepAliveGoesOnUntilTheServerFallsSilent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := scriptedSession(func(s *Session, req *wire.Message) {
			if req.Name == "GET-PARAMS" && req.ID <= 100 {
				s.deliver(req.Reply(wire.StatusUnsupportedField))
			}
		})
		s.keepAlive()
		if !errors.Is(s.Err(), errNoResponse) || s.lastID != 101 || len(s.calls) != 0 {
			t.Fatal(s.Err(), s.lastID, s.calls)
		}
	})
}

func TestEventsAreBoundedAndMayOvertakeTheResponse(t *testing.T) {
	s := scriptedSession(func(s *Session, req *wire.Message) {
		for range 2 * maxEvents {
			s.deliver(&wire.Message{Name: "SPEECH-MARKER", ID: req.ID, State: wire.InProgress})
		}
		s.deliver(&wire.Message{Name: "SPEAK-COMPLETE", ID: req.ID, State: wire.Complete})
		s.deliver(&wire.Message{ID: req.ID, Status: wire.StatusOK, State: wire.InProgress})
	})
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	c, _, err := s.Do(ctx, wire.Synthesizer, &wire.Message{Name: "SPEAK"})
	if err != nil {
		t.Fatal(err)
	}
	s.running.Wait()
	if last, err := c.Last(ctx); err != nil || last.Name != "SPEAK-COMPLETE" || len(c.events) != maxEvents || len(s.calls) != 0 {
		t.Fatal(last, err, len(c.events))
	}
}

func TestDoEndsWithItsContextWhileTheServerTakesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var taken []string
		s := scriptedSession(func(s *Session, req *wire.Message) {
			if req.ID == 1 {
				time.Sleep(5 * time.Second)
			}
			taken = append(taken, string(req.Body))
			s.deliver(req.Reply(wire.StatusOK))
		})
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		began, body := time.Now(), []byte("first")
		_, _, err := s.Do(ctx, wire.Synthesizer, &wire.Message{Name: "SPEAK", Body: body})
		if !errors.Is(err, context.DeadlineExceeded) || time.Since(began) != time.Second {
			t.Errorf("after %v: got %v", time.Since(began), err)
		}
		clear(body) // It is the caller's again.
		_, _, err = s.Do(t.Context(), wire.Synthesizer, &wire.Message{Name: "SPEAK", Body: []byte("second")})
		if s.running.Wait(); err != nil || !slices.Equal(taken, []string{"first", "second"}) || len(s.calls) != 0 {
			t.Errorf("the next request gets %v, the server has %q, and %d calls are open", err, taken, len(s.calls))
		}
	})
}
