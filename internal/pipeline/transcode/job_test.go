package transcode

import (
	"errors"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestAnEngineOwesNothingForFramesThatItOnlyDecodes(t *testing.T) {
	for start, hung := range map[time.Duration]bool{0: true, time.Minute: false} {
		synctest.Test(t, func(t *testing.T) {
			a := &attempt{reader: &bridge.Reader{}, over: true}
			for i := range 2 * dueAfterPackets {
				a.ahead = append(a.ahead, &bridge.Packet{Track: engineTrack, Time: time.Duration(i) * time.Second, Key: i == 0, Data: []byte{1}})
			}
			var dog watchdog
			j := job{header: engineHeader(asf.Stream{Type: asf.CommandMedia}), start: start}
			if err := new(Transcoder).feed(t.Context(), a, j, io.Discard, &dog); !errors.Is(err, io.EOF) {
				t.Fatal(err)
			}
			time.Sleep(hungAtStart + time.Millisecond)
			if err := dog.check(); (err != nil) != hung {
				t.Errorf("starting at %v: got %v", start, err)
			}
		})
	}
}
