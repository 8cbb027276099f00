package client

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

func TestAResponseIsAwaitedFor30Seconds(t *testing.T) {
	for delay, want := range map[time.Duration]error{30*time.Second - 1: nil, 30*time.Second + 1: errNoResponse} {
		synctest.Test(t, func(t *testing.T) {
			s := scriptedSession(func(s *Session, req *wire.Message) {
				time.AfterFunc(delay, func() { s.deliver(req.Reply(wire.StatusOK)) })
			})
			if _, _, err := s.Do(t.Context(), wire.Synthesizer, &wire.Message{Name: "GET-PARAMS"}); !errors.Is(err, want) {
				t.Errorf("after %v: got %v, want %v", delay, err, want)
			}
		})
	}
}

func TestAtMost256RequestsAreOpen(t *testing.T) {
	s := scriptedSession(func(s *Session, req *wire.Message) {
		s.deliver(&wire.Message{ID: req.ID, Status: wire.StatusOK, State: wire.InProgress})
	})
	speak := func() error {
		_, _, err := s.Do(t.Context(), wire.Synthesizer, &wire.Message{Name: "SPEAK"})
		return err
	}
	for i := range 257 {
		if err := speak(); errors.Is(err, errBusy) != (i == 256) {
			t.Fatalf("request %d: %v", i+1, err)
		}
	}
	s.deliver(&wire.Message{Name: "SPEAK-COMPLETE", ID: 1, State: wire.Complete})
	if err := speak(); err != nil {
		t.Errorf("after one has ended: %v", err)
	}
}
