package wmsp

import (
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestProfileFindsTheWorstShortfallAndLag(t *testing.T) {
	const start = 1<<32 - 500 // the clock wraps on the way
	at := func(ms uint32) uint32 { return start + ms }
	got, _ := startupProfile(slices.Values([]sample{
		{bridge.Video, at(0), 100}, {bridge.Video, at(1000), 3000}, {bridge.Audio, at(700), 100}, {bridge.Audio, at(4000), 800},
	}))
	// At 1,000 bytes a second, 3,200 are needed by 700 ms.
	const want = "Rate=10,12,15,20,30;MaxBytes=2500,2360,2150,1800,1100;Time=700,700,700,700,700;StartTime=4294966796;LastTime=4000;" +
		"MaxDiffTime=700;MaxDiffSndTime=300;ByteRate=1000,1000,1000,1000,1000;"
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestSendTimesMayWrapJumpAndStepBack(t *testing.T) {
	var clock sendClock
	for _, step := range [][2]uint32{{1<<32 - 100, 0}, {100, 200}, {50, 200}, {150, 250}, {9_000_000, 5250}, {200, 5250}, {300, 5350}} {
		if got := clock.advance(step[0]); got != time.Duration(step[1])*time.Millisecond {
			t.Errorf("at %d got %v, want %d ms", step[0], got, step[1])
		}
	}
}

func TestFilterPassesOnlyWholeFramesThatCanBeDecoded(t *testing.T) {
	format := &bridge.Format{Tracks: []bridge.Track{{ID: 1}, {ID: 2}, {ID: 3}}}
	rapid.Check(t, func(t *rapid.T) {
		s, f := selection{}, newFilter(nil, true)
		var passed, unbroken [4]bool // the latest frame, and all since a keyframe
		stream := rapid.IntRange(1, 3)
		t.Repeat(map[string]func(*rapid.T){
			"switch": func(t *rapid.T) {
				switches := []streamSwitch{{rapid.IntRange(0, 3).Draw(t, "from"), stream.Draw(t, "to"), thinning(rapid.IntRange(0, 2).Draw(t, "level"))}}
				s = s.with(switches, format)
				f.change(s, switches)
			},
			"frame": func(t *rapid.T) {
				id, key := stream.Draw(t, "stream"), rapid.Bool().Draw(t, "key")
				passed[id] = f.passes(id, key, true)
				unbroken[id] = passed[id] && (key || unbroken[id])
				level, wanted := s[id]
				if passed[id] != unbroken[id] || wanted && key && !passed[id] || passed[id] && !key && level == keyframesOnly || passed[id] && len(s) == 0 {
					t.Fatalf("it passed: %t, with the selection %v", passed[id], s)
				}
			},
			"fragment": func(t *rapid.T) {
				if id := stream.Draw(t, "stream"); f.passes(id, rapid.Bool().Draw(t, "key"), false) != passed[id] {
					t.Fatal("a frame was cut")
				}
			},
		})
	})
}

func FuzzEvent(f *testing.F) {
	f.Add("1\r\n1,30,0\r\n12,context-type,3,1,2\r\n12,@.REMOTE_LOG,31,5,<XML>\r\n")
	f.Add("1\r\n1,30,0\r\n-1,,99999999999999999999,")
	f.Fuzz(func(t *testing.T, body string) {
		if log, err := parseEvent(body); log != "" && (err != nil || !strings.Contains(body, log) || !strings.Contains(body, "REMOTE_LOG")) {
			t.Fatalf("got %q and %v", log, err)
		}
	})
}
