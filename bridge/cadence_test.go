package bridge_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// silentSource claims a new point for pictures with no sound.
func silentSource(t *testing.T) (*bridge.Point, *bridge.Source) {
	t.Helper()
	p := newPoint(t, bridge.PointOptions{Linger: time.Hour})
	return p, claim(t, p, &bridge.Format{Tracks: []bridge.Track{{ID: video, Kind: bridge.Video}}})
}

// requireHeld checks whether a point's source counts as there, by all that goes by that.
func requireHeld(t *testing.T, p *bridge.Point, want bool) {
	t.Helper()
	status, _ := p.Source()
	equal(t, "sending", status.Sending, want)
	equal(t, "sending, by the stream", p.Stream().Presence().Sending, want)
	equal(t, "safe from a takeover", p.Available() != nil, want)
	equal(t, "safe from the fallback", !p.Starved(), want)
}

func TestASourceThatFillsAPacketInSecondsKeepsItsPoint(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, own := silentSource(t)
		var at time.Duration
		for i, frames := range []int{10, 20, 10, 20, 3, 19, 10} {
			var packets []*bridge.Packet
			for range frames {
				packets, at = append(packets, key(at)), at+200*ms
			}
			if i > 0 { // an encoder sends the packet once it has its last frame
				time.Sleep(time.Duration(frames) * 200 * ms)
				requireHeld(t, p, true)
			}
			check(t, own.Write(packets...))
		}
		time.Sleep(4801 * ms)
		requireHeld(t, p, false)
	})
}

func TestASilentSlideShowKeepsItsPointBetweenSlides(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, own := silentSource(t)
		for slide := range time.Duration(4) {
			check(t, own.Write(key(slide*30*sec)))
			time.Sleep(30 * sec)
			requireHeld(t, p, slide > 0) // nothing tells the first pause from a failure
		}
		time.Sleep(sec)
		requireHeld(t, p, false)
	})
}

func TestAnOrdinarySourceIsMissedAfterTwoSecondsWhateverCameBefore(t *testing.T) {
	for name, c := range map[string]struct{ pause, step, then time.Duration }{
		"a loss of data":      {pause: 20 * sec, step: 20 * sec, then: 3 * sec},
		"a jump of its clock": {step: time.Minute, then: 40 * ms},
		"a stall":             {pause: 20 * sec, then: 40 * ms},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				p, own := silentSource(t)
				check(t, own.Write(key(0)))
				time.Sleep(c.pause)
				for at := 40 * ms; at <= c.then; at += 40 * ms {
					time.Sleep(40 * ms)
					check(t, own.Write(key(c.step+at)))
				}
				time.Sleep(bridge.TakeoverAfter)
				requireHeld(t, p, false)
			})
		})
	}
}

func TestADerivedStreamKnowsOfItsSource(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, own := silentSource(t)
		derived, began := bridge.NewStream(nil), time.Now()
		equal(t, "on its own", derived.Presence(), bridge.Presence{})
		derived.DeriveFrom(p.Stream())
		equal(t, "at first", derived.Presence(), bridge.Presence{Connected: true, Sending: true, Heard: began})
		time.Sleep(bridge.TakeoverAfter)
		equal(t, "in a silence", derived.Presence(), bridge.Presence{Connected: true, Heard: began})
		own.Pause()
		equal(t, "with no connection", derived.Presence(), bridge.Presence{})
	})
}

func TestAPictureThatIsSentFarAheadIsNoJump(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, own, r := onAir(t)
		next := delta(30 * sec)
		next.Early = 30 * sec
		check(t, own.Write(key(0), next))
		wantRead(t, r, "K0 d30000")
	})
}
