package transcode

import (
	"slices"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestTheFirstBlockOfWMAEndsWhereTheSecondBegins(t *testing.T) {
	type piece struct{ at, length int } // in ms
	for name, c := range map[string]struct {
		codec         string
		blocks        []int
		decoded, want []piece
	}{
		"stamped late":            {"wmav2", []int{1000, 1325}, []piece{{1093, 278}, {1325, 371}}, []piece{{1047, 278}, {1325, 371}}},
		"with no time":            {"wmav2", []int{1000, 1224}, []piece{{0, 80}, {80, 80}, {1224, 32}}, []piece{{1064, 160}, {1224, 32}}},
		"before the timeline":     {"wmav2", []int{0, 325}, []piece{{0, 371}, {325, 371}}, []piece{{0, 371}, {371, 371}}},
		"with a hole after it":    {"wmav2", []int{1000, 9000}, []piece{{1000, 300}, {9000, 300}}, []piece{{1000, 300}, {9000, 300}}},
		"with no second":          {"wmav2", []int{1000}, []piece{{0, 300}}, []piece{{1000, 300}}},
		"of a codec that's exact": {"mp3", []int{1000, 1104}, []piece{{1000, 90}, {1104, 104}}, []piece{{1000, 90}, {1104, 104}}},
	} {
		ms := func(n int) time.Duration { return time.Duration(n) * time.Millisecond }
		a := newAligner(bridge.Track{Codec: c.codec}, func(pcm []byte) time.Duration { return ms(len(pcm)) })
		for _, at := range c.blocks {
			a.in(&bridge.Packet{Time: ms(at)})
		}
		var sounds []decodedAudio
		for _, p := range c.decoded {
			sounds = append(sounds, a.out(ms(p.at), make([]byte, p.length))...)
		}
		var got []piece
		for _, s := range append(sounds, a.flush()...) {
			if len(s.data) > 0 {
				got = append(got, piece{int(s.at.Milliseconds()), len(s.data)})
			}
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("a first block %s: got %v, want %v", name, got, c.want)
		}
	}
}
