package idle

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestTheTimeoutRunsFromTheLastUseOrRequest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var inUse atomic.Bool
		timer := NewTimer(10*time.Second, inUse.Load)
		if !timer.Expired() {
			t.Error("a new timer has not expired")
		}
		began := time.Now()
		inUse.Store(true)
		time.AfterFunc(30500*time.Millisecond, func() { inUse.Store(false) })
		time.AfterFunc(35*time.Second, timer.Request)
		if !timer.Wait(t.Context()) || time.Since(began) != 45*time.Second {
			t.Errorf("Wait ended after %v, want 45s", time.Since(began))
		}
		if len(timer.Requested()) > 0 {
			t.Error("a request during Wait would start the work again")
		}
	})
}

func TestRequestsAreMergedAndWaitEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		timer := NewTimer(time.Minute, func() bool { return false })
		timer.Request()
		timer.Request()
		<-timer.Requested()
		if len(timer.Requested()) > 0 {
			t.Error("two requests gave two signals")
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if timer.Wait(ctx) {
			t.Error("Wait reported a timeout that has not passed")
		}
	})
}

func TestASuccessorInheritsWhatIsLeftOfTheTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		unused := func() bool { return false }
		old, successor, began := NewTimer(10*time.Second, unused), NewTimer(10*time.Second, unused), time.Now()
		old.Touch()
		time.Sleep(4 * time.Second)
		successor.Inherit(old)
		successor.Inherit(NewTimer(time.Second, unused)) // an earlier use changes nothing
		if !successor.Wait(t.Context()) || time.Since(began) != 10*time.Second {
			t.Errorf("Wait ended after %v, want 10s", time.Since(began))
		}
	})
}
