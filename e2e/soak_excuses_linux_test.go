//go:build slow

package e2e

import (
	"fmt"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestLedgerDatesALossByItsOwnFrames(t *testing.T) {
	b := newLogbook()
	at := func(seconds time.Duration) time.Time { return b.began.Add(seconds * time.Second) }
	b.harms[diskFull] = []period{{at(10), at(20)}}
	sent := sendings{bridge.Video: {at(0), at(1), at(11), at(19), at(30), at(31)}}
	for _, c := range []struct{ before, after, want int }{{2, 5, 0}, {1, 5, 1}, {2, 6, 1}} {
		l := &ledger{excuses: bothTracks(diskFull)}
		for _, n := range []int{c.before, c.after} {
			l.add(bridge.Video, 0, mark{n, sent[bridge.Video][n-1]}.append(nil, carryOn))
		}
		if got := l.unexcused(b, sent); len(got) != c.want {
			t.Errorf("between frames %d and %d: got %v, want %d losses", c.before, c.after, got, c.want)
		}
	}
}

func TestLedgerExcusesOnlyALongHang(t *testing.T) {
	const line = `time=%s level=ERROR msg="a plugin failed" point=live plugin=source.wasm error="in on_packet: it ran past its time limit of 1s"`
	for length, want := range map[time.Duration]int{pluginLimit: 0, 1900 * time.Millisecond: 0, 2700 * time.Millisecond: 1} {
		b := newLogbook()
		spins := []time.Time{b.began.Add(-time.Minute), b.began, b.began.Add(2500 * time.Millisecond)}
		b.allowLongHangs(spins, fmt.Sprintf(line, b.began.Add(length).Format("2006-01-02T15:04:05.000Z07:00")))
		if got := b.harms[liveHang]; len(got) != want || want > 0 && !got[0].from.Equal(b.began) {
			t.Errorf("a hang of %v: got %v, want %d periods from its start", length, got, want)
		}
	}
}
