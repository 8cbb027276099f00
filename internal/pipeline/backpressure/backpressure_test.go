package backpressure

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestOnlyASourceAheadOfRealTimeWaitsAndOnlyDuringCongestion(t *testing.T) {
	const frame = 100 * time.Millisecond
	for name, c := range map[string]struct {
		congestion, pause, want time.Duration
	}{
		"a burst":                          {0, 0, 0},
		"a burst into a short congestion":  {3 * time.Second, 0, 3 * time.Second},
		"a burst into a disk that stopped": {time.Hour, 0, 30 * time.Second},
		"a live source into that":          {time.Hour, frame, 0},
	} {
		synctest.Test(t, func(t *testing.T) {
			began, waited := time.Now(), time.Duration(0)
			v := New(bridge.NewStream(nil), func() bool { return time.Since(began) < c.congestion })
			for at := time.Duration(0); at <= time.Minute; at += frame {
				before := time.Now()
				v.Publish(&bridge.Packet{Time: at})
				waited += time.Since(before)
				time.Sleep(c.pause)
			}
			if waited != c.want {
				t.Errorf("%s waited %v, want %v", name, waited, c.want)
			}
		})
	}
}

func TestAHoleInTheTimelineCostsASecondAtMost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began, v := time.Now(), New(bridge.NewStream(nil), func() bool { return true })
		v.Publish(&bridge.Packet{})
		v.Publish(&bridge.Packet{Time: time.Hour})
		if waited := time.Since(began); waited != time.Second {
			t.Errorf("it waited %v", waited)
		}
	})
}
