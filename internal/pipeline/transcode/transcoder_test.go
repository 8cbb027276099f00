package transcode

import (
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
)

func TestTimesDoNotGoBackAfterATranscoderThatNeverRan(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		source := bridge.NewStream(nil)
		source.SetFormat(&bridge.Format{})
		start := func(source *bridge.Stream, after *Transcoder) *Transcoder {
			defer synctest.Wait()
			return New(source, Options{Settings: config.Transcode{When: config.WhenAlways}, Logger: slog.New(slog.DiscardHandler), After: after})
		}
		first := start(source, nil)
		first.out.publish(bridge.Track{Kind: bridge.Video}, &bridge.Packet{Time: time.Minute})
		first.Close()
		second := start(bridge.NewStream(nil), first) // its source has yet to reach it
		second.Close()
		third := start(source, second)
		defer third.Close()
		if at := third.out.resumeAt(bridge.Video); at <= time.Minute {
			t.Errorf("the pictures would go on at %v", at)
		}
	})
}

func TestSoundStartsNoLaterThanThePictureHoweverLateTheEnginesAre(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const step, keyframes, soundAhead = 40 * time.Millisecond, time.Second, 400 * time.Millisecond
		pictures, sound := newTrackPacer(bridge.Video), newTrackPacer(bridge.Audio)
		for _, l := range []*trackPacer{pictures, sound} {
			l.stream.SetFormat(&bridge.Format{Tracks: []bridge.Track{{ID: engineTrack, Kind: l.kind}}})
		}
		start := func(l *trackPacer) time.Duration {
			format, _ := l.stream.Format()
			a := newAttempt(stage{in: l.stream}, format, nil)
			if _, err := a.peek(t.Context(), 1); err != nil {
				t.Fatal(err)
			}
			defer a.reader.Close()
			return new(Transcoder).startTime(a)
		}
		for at := time.Duration(0); at < 5*time.Second; at += step {
			pictures.stream.Publish(&bridge.Packet{Track: engineTrack, Time: at, Key: at%keyframes == 0})
			sound.stream.Publish(&bridge.Packet{Track: engineTrack, Time: at + soundAhead})
			if v, a := start(pictures), start(sound); a > max(v, soundAhead) || a < at-2*time.Second {
				t.Fatalf("at %v the picture would start at %v, and the sound at %v", at, v, a)
			}
			time.Sleep(step)
		}
	})
}
