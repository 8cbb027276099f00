package hls

import (
	"testing"
	"time"

	"github.com/bluenviron/gohlslib/v2/pkg/codecs"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestATrackWaitsForTheOtherOnlyWithinTheLimits(t *testing.T) {
	for _, c := range []struct {
		count int
		step  time.Duration
		size  int
	}{{4, time.Second, 1}, {1024, 0, 1}, {32, 0, 1 << 20}} {
		v, data := interleaver{layout: &layout{video: h264Of(16), audio: aacTrack, h264: &codecs.H264{}, aac: &codecs.MPEG4Audio{}}}, make([]byte, c.size)
		for i := range c.count {
			v.add(&bridge.Packet{Track: aacTrack.ID, Time: time.Duration(i) * c.step, Data: data})
			if _, goes := v.next(false); goes != (i == c.count-1) {
				t.Fatalf("with %d of %+v, the first goes on: %t", i+1, c, goes)
			}
		}
	}
}

func TestTheWindowHasAtMost1024Segments(t *testing.T) {
	w := window{span: time.Hour}
	for i := range 1025 {
		w.segments = append(w.segments, &segment{duration: time.Second})
		if w.trim(); len(w.segments) != min(i+1, 1024) {
			t.Fatalf("%d of %d segments are kept", len(w.segments), i+1)
		}
	}
}
