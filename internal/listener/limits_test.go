package listener

import (
	"errors"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"
)

func TestAtMost64UtterancesWait15SecondsForASession(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := New(Options{Logger: slog.New(slog.DiscardHandler), URL: func() (string, error) { return "", errors.New("no server") }})
		defer l.Close(0)
		wantMissed := func(when string, want uint64) {
			if synctest.Wait(); l.Status().Missed != want {
				t.Errorf("%s, %d are missed, want %d", when, l.Status().Missed, want)
			}
		}
		l.queue(newUtterance(0))
		wantMissed("with one that asks for a session", 0)
		for range 64 {
			l.queue(newUtterance(0))
		}
		wantMissed("with 64 behind it", 0)
		l.queue(newUtterance(0))
		wantMissed("with 65", 1)
		time.Sleep(15*time.Second - 1)
		wantMissed("just before 15 s", 1)
		time.Sleep(time.Nanosecond)
		wantMissed("at 15 s", 66)
	})
}
