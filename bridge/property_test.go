package bridge_test

import (
	"cmp"
	"fmt"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/wmbridge/wmbridge/bridge"
)

func drawMs(t *rapid.T, name string, least, most int64) time.Duration {
	return time.Duration(rapid.Int64Range(least, most).Draw(t, name)) * ms
}

// sending is a packet, when its source sends it, and its time by that one's clock.
type sending struct {
	packet    *bridge.Packet
	at, stamp time.Duration
}

// drawBroadcast returns what an encoder sends from some moment on: one track up to
// 5 s ahead of the other, and blocks of sound that last up to 2.3 s.
func drawBroadcast(t *rapid.T, earliest int64, length time.Duration) []sending {
	start, lead := drawMs(t, "start", earliest, 1<<32), drawMs(t, "lead of the sound", -5000, 5000)
	var out []sending
	for _, track := range []struct {
		packet      func(time.Duration) *bridge.Packet
		step, ahead time.Duration
	}{{sound, drawMs(t, "block", 100, 2300), max(lead, 0)}, {key, drawMs(t, "frame", 100, 1000), max(-lead, 0)}} {
		for at := drawMs(t, "phase", 0, track.step.Milliseconds()); at <= length; at += track.step {
			out = append(out, sending{packet: track.packet(start + at + track.ahead), at: at, stamp: start + at + track.ahead})
		}
	}
	slices.SortStableFunc(out, func(a, b sending) int { return cmp.Compare(a.at, b.at) })
	return out
}

func send(t *rapid.T, s *bridge.Source, broadcast []sending) {
	begun := time.Now()
	for _, next := range broadcast {
		time.Sleep(next.at - time.Since(begun))
		check(t, s.Write(next.packet))
	}
}

// wantOrder checks that no track of the published packets goes back.
func wantOrder(t *rapid.T, all []sending) {
	last, edge := map[int]time.Duration{}, time.Duration(0)
	for i, s := range all {
		p := s.packet
		before, seen := last[p.Track]
		if p.Time < before || seen && p.Time == before && p.Track != text || p.Edge() < edge {
			t.Fatalf("packet %d of track %d is at %v after %v, with its edge at %v after %v", i, p.Track, p.Time, before, p.Edge(), edge)
		}
		last[p.Track], edge = p.Time, p.Edge()
	}
}

func wantOneOffset(t *rapid.T, broadcast []sending) {
	for i, s := range broadcast {
		equal(t, fmt.Sprintf("offset of packet %d, of track %d", i, s.packet.Track), s.packet.Time-s.stamp, broadcast[0].packet.Time-broadcast[0].stamp)
	}
}

func TestSourcesJoinOneTimelineWithTheirTracksExactlyInStep(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rapid.SyncTest(t, func(t *rapid.T) {
			p := newPoint(t, bridge.PointOptions{Linger: time.Minute})
			var all []sending
			for i := range rapid.Int64Range(2, 5).Draw(t, "sources") {
				// The first source keeps a clock that is near zero, and so may not go below it.
				s, broadcast := claim(t, p, newFormat()), drawBroadcast(t, -3000*i, drawMs(t, "length", 2300, 8000))
				send(t, s, broadcast)
				s.Close()
				wantOneOffset(t, broadcast)
				all = append(all, broadcast...)
				time.Sleep(drawMs(t, "outage", 0, 100_000_000))
			}
			wantOrder(t, all)
		})
	})
}

func TestTracksComeBackInStepAfterAJumpOfAnySize(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rapid.SyncTest(t, func(t *rapid.T) {
			broadcast := drawBroadcast(t, 0, 50*sec)
			jump := drawMs(t, "jump", -20, 20)*1000 + drawMs(t, "more", -100_000, 100_000)
			first := slices.IndexFunc(broadcast, func(s sending) bool { return s.at > 10*sec })
			moved := broadcast[first:]
			if rapid.Bool().Draw(t, "of one packet only") {
				moved = moved[:1]
			}
			for i := range moved {
				moved[i].stamp += jump
				moved[i].packet.Time += jump
			}
			send(t, claim(t, newPoint(t, bridge.PointOptions{}), newFormat()), broadcast)
			wantOrder(t, broadcast)
			wantOneOffset(t, slices.DeleteFunc(broadcast, func(s sending) bool { return s.at < 40*sec }))
		})
	})
}

func TestTimelineNeverGoesBackWhateverASourceSends(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rapid.SyncTest(t, func(t *rapid.T) {
			s := claim(t, newPoint(t, bridge.PointOptions{Linger: sec}), newFormat())
			var all []sending
			for range rapid.IntRange(1, 60).Draw(t, "steps") {
				switch step := rapid.IntRange(0, 9).Draw(t, "step"); step {
				case 7:
					time.Sleep(drawMs(t, "wait", 0, 100_000))
				case 8:
					check(t, s.SetFormat(newFormat()))
				case 9:
					s.Pause()
				default:
					p := &bridge.Packet{Track: 1 + step%3, Key: true, Time: drawMs(t, "time", -1<<41, 1<<41)}
					check(t, s.Write(p))
					all = append(all, sending{packet: p})
				}
			}
			s.Close()
			wantOrder(t, all)
		})
	})
}
