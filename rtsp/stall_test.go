package rtsp

import (
	"encoding/binary"
	"errors"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestSoundReturnsOnThePlayersClockAfterAStall(t *testing.T) {
	const silence, missed = 20 * time.Second, 500 // frames
	both, soundAlone := []bridge.Track{videoTrack, audioTrack}, []bridge.Track{audioTrack}
	for name, c := range map[string]struct {
		tracks    []bridge.Track
		joinAfter time.Duration
		backlog   int // the frames that the source sends at once on its return
	}{
		"a joiner, and a source that was paused":   {both, silence / 2, 0},
		"a joiner, and a source that catches up":   {both, silence / 2, missed},
		"a listener, and a source that was paused": {soundAlone, 0, 0},
		"a listener, and a source that catches up": {soundAlone, 0, missed},
	} {
		synctest.Test(t, func(t *testing.T) {
			f := &fixture{stream: bridge.NewStream(nil)}
			f.stream.SetFormat(&bridge.Format{Tracks: c.tracks})
			f.publish(0, 1, 10)
			time.Sleep(c.joinAfter)

			const soundChannel = 2 * 2
			var times []uint32 // of the sound, in ms
			p := player{send: func(framed []byte) error {
				for len(framed) > 0 {
					channel, packet, rest := cutFrame(framed)
					if framed = rest; channel == soundChannel {
						times = append(times, binary.BigEndian.Uint32(packet[4:]))
					}
				}
				return nil
			}}
			for _, track := range c.tracks {
				p.add(&sender{track: track, clockRate: 1000, channel: uint8(2 * track.ID)})
			}
			reader, err := f.stream.Subscribe(bridge.ReaderOptions{})
			if err != nil {
				t.Fatal(err)
			}
			defer reader.Close()
			joined, done := time.Now(), make(chan error)
			p.enter(reader)
			go func() { done <- p.run(t.Context()) }()

			time.Sleep(silence - c.joinAfter)
			f.publish(1, 1+c.backlog, 10)
			for i := 1 + c.backlog; i <= 75+c.backlog; i++ {
				time.Sleep(step)
				f.publish(i, i+1, 10)
			}
			f.stream.End()
			if err := <-done; !errors.Is(err, io.EOF) || len(times) < 45 {
				t.Fatalf("%s: got %d frames of sound, and %v", name, len(times), err)
			}
			for i := 1; i < len(times); i++ {
				if times[i] <= times[i-1] {
					t.Fatalf("%s: the sound steps from %d to %d ms", name, times[i-1], times[i])
				}
			}
			if last := time.Duration(times[len(times)-1]) * time.Millisecond; (last - time.Since(joined)).Abs() > step {
				t.Errorf("%s: the sound is at %v after %v", name, last, time.Since(joined))
			}
		})
	}
}
