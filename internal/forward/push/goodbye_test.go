package push

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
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

func TestASlideShowWithNoSoundKeepsItsPushAlive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		format, err := asftrack.Format(&asf.Header{
			File:    asf.FileProperties{PacketSize: 1400},
			Streams: []asf.Stream{{Number: 1, Type: asf.VideoMedia, TypeData: asf.VideoFormat{Width: 16, Height: 16, FourCC: [4]byte([]byte("WMV2"))}.TypeData()}},
		})
		check(t, err)
		stream, packets := bridge.NewStream(nil), 0
		stream.SetFormat(format)
		stream.Publish(&bridge.Packet{Track: 1, Key: true, Data: []byte{0}})
		time.AfterFunc(110*time.Second, stream.End)
		count := slowTarget(func(step string) error {
			if step == "packet" {
				packets++
			}
			return nil
		})
		check(t, pushStream(t.Context(), func(context.Context) (target, error) { return count, nil }, stream, bridge.Peer{}, func() {}))
		if packets != 6 {
			t.Errorf("%d packets were sent, want the slide and five empty ones", packets)
		}
	})
}
