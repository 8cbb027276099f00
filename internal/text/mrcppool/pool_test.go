package mrcppool

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/mrcp"
)

func TestSessionsRetireOnceTheyAreNotNeeded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := New(Options{Sessions: 3})
		p.workers = 3
		work := func(jobs int) {
			for range jobs {
				go p.run(func(*mrcp.Session) error { time.Sleep(idleTimeout); return nil }, nil) //nolint:errcheck // the job has none
			}
			time.Sleep(idleTimeout + time.Second)
			for p.retires(t.Context()) {
			}
		}
		for _, step := range [][2]int{{3, 3}, {2, 2}, {2, 2}, {0, 1}, {0, 1}} {
			if work(step[0]); p.workers != step[1] {
				t.Fatalf("after %d jobs at once there are %d sessions, want %d", step[0], p.workers, step[1])
			}
		}
	})
}
