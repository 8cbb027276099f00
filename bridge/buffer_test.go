package bridge

import (
	"testing"
	"time"
)

func TestRecentPacketsAreKeptForSixToFifteenSeconds(t *testing.T) {
	// Sound stays for longer while it goes with the cached picture.
	for pictures, limit := range map[bool]time.Duration{false: 6 * time.Second, true: 15 * time.Second} {
		var b buffer
		began := time.Now()
		b.add(&Packet{kind: Video, Key: pictures, arrived: began})
		sound := &Packet{kind: Audio, arrived: began}
		b.add(sound)
		if b.add(&Packet{kind: Audio, arrived: began.Add(limit)}); b.first() != 0 {
			t.Errorf("a packet has gone at %v", limit)
		}
		if b.add(&Packet{kind: Audio, arrived: began.Add(limit + 1)}); b.first() != sound.seq+1 {
			t.Errorf("the first packet is %d after %v", b.first(), limit)
		}
	}
}

func TestRecentPacketsAndCachedFramesAreBoundedInNumberAndSize(t *testing.T) {
	for count, data := range map[int][]byte{16384: nil, 32: make([]byte, 1<<20)} {
		var b buffer
		for i := range count {
			b.add(&Packet{kind: Video, Key: i == 0, Data: data})
		}
		if len(b.recent) != count || len(b.gops[0]) != count {
			t.Errorf("of %d packets, %d are recent and %d cached", count, len(b.recent), len(b.gops[0]))
		}
		if b.add(&Packet{kind: Video, Data: []byte{0}}); b.first() != 1 || len(b.gops) != 0 {
			t.Errorf("with one more than %d, the first is %d and %d are cached", count, b.first(), len(b.gops[0]))
		}
		if b.add(&Packet{kind: Video, Key: true}); len(b.gops[0]) != 1 {
			t.Error("the next keyframe is not cached")
		}
	}
}
