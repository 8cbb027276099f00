package server

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/mrcp/internal/media"
)

// unplugged returns a session without sockets, which would hold a bubble's clock.
func unplugged(t *testing.T) *session {
	ss := &session{server: &Server{}, slots: make(chan struct{}, maxEngineCalls)}
	ss.ctx, ss.cancel = context.WithCancelCause(t.Context())
	return ss
}

func TestANewSessionHasAMinute(t *testing.T) {
	s, err := New(Config{RTSP: -1, SIP: -1, MaxSessions: 1, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	loopback, before := netip.MustParseAddr("127.0.0.1"), time.Now()
	ss, err := s.open(origin{local: loopback, peer: loopback}, media.Format{Audio: media.Codecs()[0]})
	if err != nil {
		t.Fatal(err)
	}
	if from := ss.expires.Add(-time.Minute); from.Before(before) || from.After(time.Now()) {
		t.Errorf("it has %v", ss.expires.Sub(before))
	}
}

func TestAUsedSessionLastsTenMinutesFromItsLatestSound(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ss := unplugged(t)
		for range 2 {
			ss.Audio(nil)
			time.Sleep(10 * time.Minute)
			if ss.tick(); ss.ctx.Err() != nil {
				t.Fatal("it ended early")
			}
		}
		time.Sleep(time.Nanosecond)
		if ss.tick(); !errors.Is(context.Cause(ss.ctx), errIdle) {
			t.Errorf("got %v, want %v", context.Cause(ss.ctx), errIdle)
		}
	})
}

func TestFourEngineCallsRunAtOnceForTwoMinutesEach(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ss, began := unplugged(t), time.Now()
		var ends []time.Duration
		for range 5 {
			ss.runEngine(func(ctx context.Context) func() {
				<-ctx.Done()
				return func() { ends = append(ends, time.Since(began)) }
			})
		}
		ss.engines.Wait()
		if want := append(slices.Repeat([]time.Duration{2 * time.Minute}, 4), 4*time.Minute); !slices.Equal(ends, want) {
			t.Errorf("the calls ended at %v, want %v", ends, want)
		}
	})
}
