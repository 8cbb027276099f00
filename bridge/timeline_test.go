package bridge_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestFirstSourceLeavesRoomForATrackThatStartsEarlier(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, s, r := onAir(t)
		check(t, s.Write(sound(1000*time.Hour), key(1000*time.Hour-5*sec)))
		wantRead(t, r, "s10000 K5000")
	})
}

func TestOutageLeavesAHoleOfItsOwnLength(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, s, r := onAir(t)
		check(t, s.Write(sound(4*sec), key(0)))
		wantRead(t, r, "s4000 K0")
		s.Close()
		time.Sleep(20 * sec)
		check(t, claim(t, p, newFormat()).Write(sound(904*sec), key(900*sec)))
		wantRead(t, r, "s24005 K20005")
	})
}

func TestReconnectFollowsOnWhicheverTrackComesFirst(t *testing.T) {
	for want, next := range map[string][]*bridge.Packet{
		"s5080 K80": {sound(65 * sec), key(60 * sec)},
		"K80 s5080": {key(60 * sec), sound(65 * sec)},
		// The other track leads now, and the sound must not start before its past.
		"K10080 s5080": {key(65 * sec), sound(60 * sec)},
	} {
		synctest.Test(t, func(t *testing.T) {
			_, s, r := onAir(t)
			check(t, s.Write(key(0), sound(5*sec), delta(40*ms), sound(5040*ms)))
			wantRead(t, r, "K0 s5000 d40 s5040")
			check(t, s.SetFormat(newFormat()))
			for _, p := range next {
				check(t, s.Write(p))
				equal(t, "times are whole milliseconds", p.Time%ms, 0)
			}
			wantRead(t, r, want)
			equal(t, "marked as spliced", next[0].Splice && next[1].Splice, true)
		})
	}
}

func TestTrackThatNeverComesIsWaitedForOnlyBriefly(t *testing.T) {
	for name, giveUp := range map[string]func(*bridge.Source){
		"time passes": func(*bridge.Source) { time.Sleep(2500 * ms) },
		"close":       (*bridge.Source).Close,
		"pause":       (*bridge.Source).Pause,
		"new format":  func(s *bridge.Source) { check(t, s.SetFormat(newFormat())) },
		"much data": func(s *bridge.Source) {
			check(t, s.Write(&bridge.Packet{Track: video, Data: make([]byte, 9<<20)}))
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				_, s, r := onAir(t)
				check(t, s.Write(key(0), sound(0)))
				check(t, s.SetFormat(newFormat()))
				check(t, s.Write(sound(0)))
				wantRead(t, r, "K0 s0")
				giveUp(s)
				wantRead(t, r, "s1")
			})
		})
	}
}

func TestTrackThatWasSilentBeforeIsNotWaitedFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPoint(t, bridge.PointOptions{})
		f := newFormat()
		f.Tracks = append(f.Tracks, bridge.Track{ID: 9, Kind: bridge.Audio})
		s := claim(t, p, f)
		r := subscribe(t, p.Stream())
		check(t, s.Write(key(0), sound(0)))
		check(t, s.SetFormat(f))
		check(t, s.Write(key(0), sound(0)))
		wantRead(t, r, "K0 s0 K1 s1")
	})
}

func TestTracksCrossARestartOfTheClockOneByOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, s, r := onAir(t)
		check(t, s.Write(key(5*sec), sound(8*sec), sound(9*sec), sound(100*ms), delta(9*sec), key(0), sound(1100*ms)))
		wantRead(t, r, "K5000 s8000 s9000 s10100 d9000 K10000 s11100")
	})
}

func TestSmallStepBackKeepsTheOrderAndTheOffset(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, s, r := onAir(t)
		check(t, s.Write(key(100*ms), delta(100*ms), delta(60*ms), delta(140*ms)))
		wantRead(t, r, "K100 d101 d102 d140")
	})
}

func TestH264KeepsItsReorderedFrames(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, s, r := onAir(t)
		check(t, s.SetFormat(&bridge.Format{Tracks: []bridge.Track{{ID: video, Kind: bridge.Video, Codec: "h264"}}}))
		check(t, s.Write(key(0), delta(120*ms), delta(40*ms), delta(80*ms), delta(160*ms)))
		wantRead(t, r, "K0 d120 d40 d80 d160")
	})
}

func TestCuesFollowTheClockAndNeverSetIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, s, r := onAir(t)
		check(t, s.Write(cue(time.Hour)))
		time.Sleep(3 * sec)
		wantRead(t, r, "c0")
		check(t, s.Write(cue(61*sec), key(60*sec), cue(0), cue(time.Hour), delta(61*sec)))
		wantRead(t, r, "c11000 K10000 c11000 c20001 d11000")
	})
}

func TestStreamOfOnlyCuesKeepsTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, s, r := onAir(t)
		check(t, s.SetFormat(&bridge.Format{Tracks: newFormat().Tracks[2:]}))
		check(t, s.Write(cue(0)))
		wantRead(t, r, "c0")
		time.Sleep(time.Minute)
		late := cue(time.Minute)
		check(t, s.Write(late))
		equal(t, "time and edge", [2]time.Duration{late.Time, late.Edge()}, [2]time.Duration{time.Minute, time.Minute})
	})
}
