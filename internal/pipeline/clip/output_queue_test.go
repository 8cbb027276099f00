package clip

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestAFullOutboxStopsTheFeeder(t *testing.T) {
	for count, data := range map[int][]byte{4096: nil, 32: make([]byte, 1<<20)} {
		synctest.Test(t, func(t *testing.T) {
			o := newOutputQueue()
			o.SetFormat(&bridge.Format{Tracks: []bridge.Track{{Kind: bridge.Video}}})
			hasRoom := func() bool {
				ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
				defer cancel()
				return o.awaitRoom(ctx, 0) == nil
			}
			published := 0
			for ; published <= count && hasRoom(); published++ {
				o.Publish(&bridge.Packet{Data: data})
			}
			first, _ := o.peek()
			if o.take(first); published != count || !hasRoom() {
				t.Errorf("it takes %d of %d packets, or none after one has gone", published, count)
			}
		})
	}
}
