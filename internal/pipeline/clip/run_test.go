package clip

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/pipeline/transcode"
)

func TestAFileHas45SecondsForItsFirstTrackAnd20ForTheOther(t *testing.T) {
	const s, never = time.Second, time.Hour
	for _, c := range []struct{ first, other, ends time.Duration }{
		{never, never, 45*s + tick},
		{45*s - 1, never, 65*s + tick - 1},
		{45*s - 1, 65*s - 2, 65*s - 2},
	} {
		synctest.Test(t, func(t *testing.T) {
			r, began := &run{transcoder: &transcode.FileTranscoder{}, out: newOutputQueue()}, time.Now()
			r.out.SetFormat(&bridge.Format{Partial: true})
			defer time.AfterFunc(c.first, func() { r.out.Publish(&bridge.Packet{}) }).Stop()
			defer time.AfterFunc(c.other, func() { r.out.SetFormat(&bridge.Format{}) }).Stop()
			if err := r.prime(t.Context(), describeTimeout); time.Since(began) != c.ends || (err != nil) != (c.first == never) {
				t.Errorf("with %v, the wait ended after %v: %v", c, time.Since(began), err)
			}
		})
	}
}
