package bridge_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

func standIn(t *testing.T, p *bridge.Point) *bridge.Source {
	t.Helper()
	s, err := p.ClaimStandby(bridge.Peer{})
	check(t, err)
	check(t, s.SetFormat(newFormat()))
	return s
}

func TestAStandbyFillsAStallAndHandsBackAtAKeyframe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, own, r := onAir(t)
		check(t, own.Write(key(0), sound(0)))
		time.Sleep(sec)
		_, err := p.ClaimStandby(bridge.Peer{})
		wantError(t, err, bridge.ErrReplaced)

		time.Sleep(700 * ms)
		standby := standIn(t, p)
		check(t, standby.Write(key(time.Hour), sound(time.Hour)))
		time.Sleep(sec)
		check(t, own.Write(delta(40*ms), sound(40*ms)))
		check(t, standby.Write(delta(time.Hour+40*ms)))
		equal(t, "starved", p.Starved(), false)
		check(t, own.Write(key(80*ms), sound(80*ms)))
		wantError(t, standby.Write(delta(time.Hour+80*ms)), bridge.ErrReplaced)
		wantRead(t, r, "K0 s0 K1701 s1701 d1741 K1781 s1781")
	})
}

func TestAStandbyKeepsNoEncoderOutAndStaysUntilItSends(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPoint(t, bridge.PointOptions{})
		standby := standIn(t, p)
		shown, _ := p.Stream().Format()
		check(t, standby.Write(key(0), sound(0)))
		claim(t, p, newFormat()).Close()
		time.Sleep(time.Minute)
		radio := &bridge.Format{Tracks: newFormat().Tracks[:1]}
		own := claim(t, p, radio)
		format, _ := p.Stream().Format()
		equal(t, "the format before a packet", format, shown)

		check(t, own.Write(sound(0)))
		<-standby.Done()
		time.Sleep(sec)
		format, _ = p.Stream().Format()
		equal(t, "the format after one", format, radio)
	})
}

func TestASourceWithNoKeyframesGetsItsPointBackInTheEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPoint(t, bridge.PointOptions{})
		standby, own := standIn(t, p), claim(t, p, newFormat())
		at := time.Duration(0)
		for ; standby.Err() == nil && at < time.Minute; at += sec {
			check(t, own.Write(sound(at)))
			time.Sleep(sec)
		}
		equal(t, "the wait", at, 12*sec)
	})
}

func TestPacketsThatLastForSecondsDoNotStarveAPoint(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, own, _ := onAir(t)
		for at := time.Duration(0); at < 10*sec; at += 2 * sec {
			check(t, own.Write(sound(at), sound(at+1900*ms)))
			time.Sleep(2 * sec)
			equal(t, "starved", p.Starved(), false)
		}
		time.Sleep(2 * sec)
		equal(t, "starved at last", p.Starved(), true)
	})
}

func TestPacketsOfALowBitrateDoNotStarveAPointFromTheFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPoint(t, bridge.PointOptions{})
		own := claim(t, p, &bridge.Format{Tracks: []bridge.Track{{ID: audio, Kind: bridge.Audio, Bitrate: 5000}}})
		for at := time.Hour; at < time.Hour+20*sec; at += 4 * sec {
			check(t, own.Write(&bridge.Packet{Track: audio, Time: at, Data: make([]byte, 2500)}))
			time.Sleep(4 * sec)
			equal(t, "starved", p.Starved(), false)
		}
	})
}

func TestSoundThatRunsAheadDoesNotHideAStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, own, _ := onAir(t)
		check(t, own.Write(key(0), sound(0)))
		check(t, own.Write(delta(40*ms), sound(2*sec)))
		time.Sleep(1800 * ms)
		equal(t, "starved", p.Starved(), true)
	})
}
