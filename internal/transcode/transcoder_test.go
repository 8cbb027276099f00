package transcode

import (
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
)

func TestTimesDoNotGoBackAfterATranscoderThatNeverRan(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		source := bridge.NewStream(nil)
		source.SetFormat(&bridge.Format{})
		start := func(source *bridge.Stream, after *Transcoder) *Transcoder {
			defer synctest.Wait()
			return New(source, Options{Settings: config.Transcode{When: config.WhenAlways}, Logger: slog.New(slog.DiscardHandler), After: after})
		}
		first := start(source, nil)
		first.out.publish(bridge.Track{Kind: bridge.Video}, &bridge.Packet{Time: time.Minute})
		first.Close()
		second := start(bridge.NewStream(nil), first) // its source has yet to reach it
		second.Close()
		third := start(source, second)
		defer third.Close()
		if at := third.out.resumeAt(bridge.Video); at <= time.Minute {
			t.Errorf("the pictures would go on at %v", at)
		}
	})
}
