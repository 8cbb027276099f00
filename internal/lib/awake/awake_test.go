package awake

import (
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/nonblock"
)

func TestOnlyLongGapsBetweenHeartbeatsAreSuspensions(t *testing.T) {
	at := func(ms int) time.Time { return time.UnixMilli(int64(ms)) }
	var h history
	for _, ms := range []int{0, 250, 1000, 61_000, 60_999, 61_250, 63_250} {
		h.beat(at(ms))
	}
	for _, c := range []struct{ from, to, want int }{
		{0, 1000, 0}, {0, 63_250, 62_000}, {31_000, 62_250, 31_000}, {61_000, 61_250, 0}, {63_250, 99_000, 0},
	} {
		if got := h.suspended(at(c.from), at(c.to)); got.Milliseconds() != int64(c.want) {
			t.Errorf("from %d to %d ms it was suspended for %v, want %d ms", c.from, c.to, got, c.want)
		}
	}
	for i := range 2 * maxSuspensions {
		h.beat(at(100_000 + 1000*i))
	}
	if len(h.suspensions) != maxSuspensions {
		t.Errorf("%d suspensions are kept", len(h.suspensions))
	}
}

func TestWithoutASuspensionATimerIsAnOrdinaryOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began, fired := time.Now(), make(chan time.Time, 2)
		timer := AfterFunc(time.Minute, func() { fired <- time.Now() })
		time.Sleep(59 * time.Second)
		timer.Reset(time.Minute)
		if took := (<-fired).Sub(began); took != 119*time.Second {
			t.Errorf("it fired after %v", took)
		}
		timer.Reset(time.Minute)
		timer.Stop()
		time.Sleep(time.Hour)
		if len(fired) > 0 {
			t.Error("it fired after Stop")
		}
	})
}

func TestTheHeartbeatStartsOnFirstUseOutsideABubble(t *testing.T) {
	testkit.InOwnProcess(t, func() {
		synctest.Test(t, func(*testing.T) {
			AfterFunc(time.Second, func() {})
			time.Sleep(time.Minute)
		})
		if beating.Load() || !process.lastBeat.IsZero() {
			t.Fatal("the import or a bubble has started the heartbeat")
		}
		Start()
		began := time.Now()
		testkit.Suspend(t, time.Second)
		if awake, all := Since(began), time.Since(began); all-awake < time.Second/2 {
			t.Errorf("the process counts as awake for %v of %v", awake, all)
		}
	})
}

func TestTimeoutsWaitOutASuspensionAndThenExpire(t *testing.T) {
	testkit.InOwnProcess(t, func() {
		const limit, suspension = 2 * time.Second, 2500 * time.Millisecond
		near, _ := net.Pipe()
		c, began, ended := Wrap(near), time.Now(), make(chan error)
		if err := c.SetDeadline(began.Add(limit)); err != nil {
			t.Fatal(err)
		}
		AfterFunc(limit, func() { ended <- os.ErrDeadlineExceeded })
		for _, transfer := range []func([]byte) (int, error){c.Read, c.Write} {
			go func() {
				_, err := transfer(make([]byte, 1))
				ended <- err
			}()
		}
		testkit.Suspend(t, suspension)
		for range 3 {
			if err := <-ended; !errors.Is(err, os.ErrDeadlineExceeded) || time.Since(began) < suspension+limit-heartbeatPeriod {
				t.Errorf("after %v: %v", time.Since(began), err)
			}
		}
	})
}

func TestAWriteGoesOnWhereASuspensionLeftIt(t *testing.T) {
	testkit.InOwnProcess(t, func() {
		near, far := net.Pipe()
		go func() {
			c := Wrap(near)
			defer c.Close()
			_ = c.SetWriteDeadline(time.Now().Add(2 * time.Second))
			_, _ = c.Write([]byte("before after")) // the reader checks what arrives
		}()
		if _, err := io.ReadFull(far, make([]byte, len("before "))); err != nil {
			t.Fatal(err)
		}
		testkit.Suspend(t, 2500*time.Millisecond)
		if rest, _ := io.ReadAll(far); string(rest) != "after" {
			t.Errorf("the rest is %q", rest)
		}
	})
}

func TestATimeoutThatTheConnectionRepeatsIsNotRetriedForEver(t *testing.T) {
	d := NewDeadline(func(time.Time) error { return nil })
	for _, due := range []time.Time{{}, time.Unix(1, 0), time.Now().Add(time.Hour)} {
		if err := d.Set(due); err != nil || d.Extend(os.ErrDeadlineExceeded) {
			t.Errorf("a deadline of %v was extended (%v)", due, err)
		}
	}
}

func TestAWrappedSocketIsStillWrittenWithoutWaiting(t *testing.T) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	socket, err := net.Dial("tcp", l.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	if got, want := nonblock.NewWriter(Wrap(socket)).TakesOffers(), nonblock.NewWriter(socket).TakesOffers(); got != want {
		t.Errorf("it takes offers: %t, want %t", got, want)
	}
}
