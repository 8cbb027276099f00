package source_test

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// sending gives a source of a point one track.
func sending(t *testing.T, claim func(bridge.Peer) (*bridge.Source, error), kind bridge.Kind) *bridge.Source {
	t.Helper()
	s, err := claim(bridge.Peer{})
	check(t, err)
	check(t, s.SetFormat(&bridge.Format{Tracks: []bridge.Track{{ID: 1, Kind: kind}}}))
	return s
}

func TestAFallbackIsDueAfterASilenceThatGoesByThePacketsLength(t *testing.T) {
	const ms = time.Millisecond
	for length, limit := range map[time.Duration]time.Duration{
		800 * ms: 1600 * ms, 100 * ms: 1600 * ms, 801 * ms: 1601 * ms, 10000 * ms: 10800 * ms, 10001 * ms: 1600 * ms,
	} {
		synctest.Test(t, func(t *testing.T) {
			point := bridge.NewPoint("live", bridge.PointOptions{})
			defer point.Close()
			own := sending(t, point.Claim, bridge.Audio)
			check(t, own.Write(&bridge.Packet{Track: 1, Key: true}, &bridge.Packet{Track: 1, Key: true, Time: length}))
			if time.Sleep(limit); point.Starved() {
				t.Errorf("with packets of %v it is due at %v", length, limit)
			}
			if time.Sleep(time.Nanosecond); !point.Starved() {
				t.Errorf("with packets of %v it is not due after %v", length, limit)
			}
		})
	}
}

func TestAnEncoderGetsItsPointBackAfterTenSecondsWithoutAKeyframe(t *testing.T) {
	for wait, want := range map[time.Duration]error{10 * time.Second: nil, 10*time.Second + 1: bridge.ErrReplaced} {
		synctest.Test(t, func(t *testing.T) {
			point := bridge.NewPoint("live", bridge.PointOptions{})
			defer point.Close()
			own := sending(t, point.Claim, bridge.Video)
			check(t, own.Write(&bridge.Packet{Track: 1, Key: true}))
			time.Sleep(2 * time.Second)
			standby := sending(t, point.ClaimStandby, bridge.Video)
			check(t, standby.Write(&bridge.Packet{Track: 1, Key: true}))
			back := time.Now()
			for i := range time.Duration(11) {
				time.Sleep(time.Until(back.Add(wait * i / 10)))
				check(t, own.Write(&bridge.Packet{Track: 1, Time: 2*time.Second + time.Since(back)}))
			}
			if !errors.Is(standby.Err(), want) {
				t.Errorf("after %v the fallback has %v, want %v", wait, standby.Err(), want)
			}
		})
	}
}
