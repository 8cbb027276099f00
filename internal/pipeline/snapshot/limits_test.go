package snapshot

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
)

func TestAPictureIsUsedAgainForTwoSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stream, cache := bridge.NewStream(nil), &Cache{renderedAt: time.Now(), jpeg: []byte("old")}
		stream.SetFormat(&bridge.Format{Tracks: []bridge.Track{{ID: 1, Kind: bridge.Video}}})
		stream.Publish(&bridge.Packet{Track: 1, Key: true})
		errAsked := errors.New("an engine was asked for")
		find := func(context.Context) (*ffmpeg.Engine, error) { return nil, errAsked }
		time.Sleep(2*time.Second - 1)
		if jpeg, err := NewRenderer().Render(t.Context(), cache, find, stream); string(jpeg) != "old" || err != nil {
			t.Errorf("just before 2 s: got %q and %v", jpeg, err)
		}
		time.Sleep(time.Nanosecond)
		if jpeg, err := NewRenderer().Render(t.Context(), cache, find, stream); !errors.Is(err, errAsked) {
			t.Errorf("at 2 s: got %q and %v", jpeg, err)
		}
	})
}
