package recognize

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/mrcp"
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

func TestAResultIsAwaitedFor30Seconds(t *testing.T) {
	for delay, want := range map[time.Duration]string{30*time.Second - 1: "<nil> 1", 30*time.Second + 1: "the recognizer has given no result in 30s 0"} {
		synctest.Test(t, func(t *testing.T) {
			u := newUtterance(0)
			u.add(frame{speech: true})
			u.due = time.Now().Add(time.Second) // The wait to be sent does not count.
			time.AfterFunc(2*time.Second, u.end)
			err := new(Recognizer).recognize(t.Context(), func(ctx context.Context, _ mrcp.Recognition, _ *utterance, _ int, _ time.Duration) (mrcp.Result, int, error) {
				sleep.For(ctx, delay)
				return mrcp.Result{Text: "hello"}, 1, ctx.Err()
			}, u)
			if got := fmt.Sprint(err, len(u.cues)); got != want {
				t.Errorf("after %v, the error and the number of cues are %s", delay, got)
			}
		})
	}
}
