package forward

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestAServerThatHasNotAnsweredGetsNoGoodbye(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		began := time.Now()
		err := pushStream(ctx, func(ctx context.Context) (target, error) {
			<-ctx.Done()
			return nil, ctx.Err()
		}, bridge.NewStream(nil), bridge.Peer{}, func() {})
		if err == nil || time.Since(began) != time.Second {
			t.Errorf("it gave %v after %v", err, time.Since(began))
		}
	})
}

func TestTheEndOfABroadcastGoesWithTheGoodbye(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	stream, packets := soundStream(t), 0
	count := slowTarget(func(step string) error {
		if step == "packet" {
			packets++
		}
		return nil
	})
	_ = pushStream(ctx, func(context.Context) (target, error) { return count, nil }, stream, bridge.Peer{}, func() {
		for range 300 {
			stream.Publish(&bridge.Packet{Track: 1, Data: []byte{0, 0}})
		}
		stream.End()
		cancel()
	})
	if packets != 300 {
		t.Errorf("%d of 300 packets were sent", packets)
	}
}
