package retry

import (
	"context"
	"errors"
	"io"
	"testing"
	"testing/synctest"
	"time"
)

func TestDelaysDoubleUpToTheMaximumUntilAReset(t *testing.T) {
	b := Backoff{Min: time.Second, Max: 5 * time.Second, NoJitter: true}
	for range 2 {
		for _, seconds := range []int{1, 2, 4, 5, 5} {
			if got := b.Next(); got != time.Duration(seconds)*time.Second {
				t.Errorf("the delay is %v, want %d s", got, seconds)
			}
		}
		b.Reset()
	}
}

func TestTheZeroValueRunsFrom250msTo8sWithJitter(t *testing.T) {
	var b Backoff
	jittered := false
	for _, ms := range []int{250, 500, 1000, 2000, 4000, 8000, 8000} {
		got, full := b.Next(), time.Duration(ms)*time.Millisecond
		if got <= full/2 || got > full {
			t.Errorf("the delay is %v, want from half of %v to all of it", got, full)
		}
		jittered = jittered || got != full
	}
	if !jittered {
		t.Error("no delay had jitter")
	}
}

func TestWaitStartsAgainAfterALongAttemptAndEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := Backoff{Min: time.Second, Max: time.Minute, NoJitter: true}
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		defer cancel()
		for _, c := range []struct{ lasted, want time.Duration }{
			{0, time.Second}, {time.Minute, 2 * time.Second}, {time.Minute + 1, time.Second}, {0, time.Second},
		} {
			began := time.Now()
			b.Wait(ctx, c.lasted)
			if got := time.Since(began); got != c.want {
				t.Errorf("after an attempt of %v it waited %v, want %v", c.lasted, got, c.want)
			}
		}
	})
}

func TestCauseOrPrefersTheCauseOfAContextThatHasEnded(t *testing.T) {
	ctx, cancel := context.WithCancelCause(t.Context())
	before := CauseOr(ctx, io.EOF)
	cancel(io.ErrClosedPipe)
	if after := CauseOr(ctx, io.EOF); !errors.Is(before, io.EOF) || !errors.Is(after, io.ErrClosedPipe) {
		t.Errorf("got %v and then %v", before, after)
	}
}
