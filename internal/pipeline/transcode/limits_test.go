package transcode

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestOpenWaits45SecondsForAllTracks(t *testing.T) {
	tracks := []bridge.Track{{ID: 1, Kind: bridge.Audio}}
	for _, c := range []struct {
		late    *bridge.Format // comes just in time
		wait    time.Duration
		refusal string
	}{
		{&bridge.Format{Tracks: tracks}, 45*time.Second - 1, ""},
		{&bridge.Format{Tracks: tracks, Partial: true}, 45 * time.Second, ""},
		{&bridge.Format{Partial: true}, 45 * time.Second, "nothing for 45s"},
	} {
		synctest.Test(t, func(t *testing.T) {
			// Nothing runs it.
			tr := &Transcoder{source: bridge.NewStream(nil), out: newOutput(bridge.NewStream(nil), nil)}
			tr.demand = newDemand(func() bool { return false })
			tr.source.SetFormat(&bridge.Format{Tracks: tracks})
			began := time.Now()
			time.AfterFunc(45*time.Second-1, func() { tr.Output().SetFormat(c.late) })
			_, err := tr.Open(t.Context(), Variant{})
			if time.Since(began) != c.wait || (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
				t.Errorf("with %+v it gives %v after %v", c.late, err, time.Since(began))
			}
		})
	}
}

func TestALanePassesOnEarlyWhatItHasNoRoomFor(t *testing.T) {
	for count, data := range map[int][]byte{8192: nil, 32: make([]byte, 1<<20)} {
		l, now := newTrackPacer(bridge.Audio), time.Now()
		l.carry(1, &bridge.Format{Tracks: []bridge.Track{{ID: engineTrack, Kind: bridge.Audio}}})
		for range count {
			l.put(&bridge.Packet{Track: engineTrack, Data: data}, now.Add(time.Second))
		}
		if l.release(now); len(l.held) != count {
			t.Errorf("%d of %d packets are held", len(l.held), count)
		}
		l.put(&bridge.Packet{Track: engineTrack, Data: []byte{0}}, now.Add(time.Second))
		if l.release(now); len(l.held) != count {
			t.Errorf("%d of %d packets are held", len(l.held), count+1)
		}
	}
}

func TestAFullTapeMakesItsWriterWait(t *testing.T) {
	impatient, cancel := context.WithCancel(t.Context())
	cancel()
	for count, data := range map[int][]byte{4096: nil, 32: make([]byte, 1<<20)} {
		losslessQueue, written := newLosslessQueue(nil), 0
		for written <= count && losslessQueue.write(impatient, &bridge.Packet{Data: data}) == nil {
			written++
		}
		if _, err := losslessQueue.Read(t.Context()); written != count || err != nil || losslessQueue.write(impatient, &bridge.Packet{}) != nil {
			t.Errorf("it takes %d of %d packets, and none after a read (%v)", written, count, err)
		}
	}
}
