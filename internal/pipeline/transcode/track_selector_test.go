package transcode

import (
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestMain(m *testing.M) {
	testkit.RaiseParallelism()
	goleak.VerifyTestMain(m)
}

func TestLanguageComesBeforeBitrate(t *testing.T) {
	tracks := []bridge.Track{
		{ID: 1, Kind: bridge.Audio, Language: "fr", Bitrate: 128},
		{ID: 2, Kind: bridge.Audio, Language: "en-us", Bitrate: 32},
		{ID: 3, Kind: bridge.Audio, Language: "en-us", Bitrate: 64},
		{ID: 4, Kind: bridge.Audio, Language: "en-gb", Bitrate: 48},
		{ID: 5, Kind: bridge.Video, Bitrate: 900},
	}
	for _, c := range []struct {
		wanted, byDefault string
		id                int
	}{{"", "", 1}, {"", "en-us", 3}, {"EN-GB", "en-us", 4}, {"en", "fr", 3}, {"fr-CA", "en-us", 1}, {"ja", "en-us", 3}} {
		if got, _ := choose(tracks, bridge.Audio, c.wanted, c.byDefault); got.ID != c.id {
			t.Errorf("wanting %q with the default %q gave track %d, want %d", c.wanted, c.byDefault, got.ID, c.id)
		}
	}
}

func TestALaneHoldsBackWhatCameFarTooEarlyAndNothingElse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		format, err := asftrack.Format(engineHeader(asf.Stream{Type: asf.AudioMedia, TypeData: asf.AudioFormat{Tag: int16Samples.tag}.TypeData()}))
		if err != nil {
			t.Fatal(err)
		}
		source, log := bridge.NewStream(nil), testkit.NewLog(t).Logger()
		source.SetFormat(format)
		defer source.End()
		in, _ := source.Subscribe(bridge.ReaderOptions{})
		p := newTrackSelector(source, "", newOutput(bridge.NewStream(log), nil), log)
		go p.run(t.Context(), in)
		source.Publish(&bridge.Packet{Track: engineTrack})
		synctest.Wait()
		out, err := p.audio.stream.Subscribe(bridge.ReaderOptions{})
		if err != nil {
			t.Fatal(err)
		}
		if _, err := out.Read(t.Context()); err != nil {
			t.Fatal(err)
		}
		for early, want := range map[time.Duration]time.Duration{playerBuffer: 0, 3 * time.Second: 3*time.Second - playerBuffer, time.Hour: maxHold} {
			start := time.Now()
			source.Publish(&bridge.Packet{Track: engineTrack, Early: early})
			if _, err := out.Read(t.Context()); err != nil || time.Since(start) != want {
				t.Errorf("a packet that was %v early was held for %v, want %v (%v)", early, time.Since(start), want, err)
			}
		}
	})
}

func TestTheWatchdogTellsAHungEngineFromAQuietSource(t *testing.T) {
	write := func(w *watchdog, keys ...bool) {
		for _, key := range keys {
			w.writing(key)
			w.written()
		}
	}
	for name, c := range map[string]struct {
		act  func(*watchdog)
		hung bool
	}{
		"no input":                  {func(*watchdog) {}, false},
		"only unchanged frames":     {func(w *watchdog) { write(w, false, false, false, false, false, false) }, false},
		"a keyframe in the decoder": {func(w *watchdog) { write(w, true, false) }, false},
		"a keyframe long swallowed": {func(w *watchdog) { write(w, true, false, false, false, false) }, true},
		"a full pipe":               {func(w *watchdog) { w.writing(false) }, true},
	} {
		synctest.Test(t, func(t *testing.T) {
			var w watchdog
			w.output()
			c.act(&w)
			time.Sleep(hungAfter + time.Millisecond)
			if err := w.check(); (err != nil) != c.hung {
				t.Errorf("%s: got %v", name, err)
			}
		})
	}
}

func TestAnEngineGetsLongerToStartAfterOthersHaveFailedTo(t *testing.T) {
	for late, want := range map[bool]time.Duration{false: 15 * time.Second, true: time.Minute} {
		synctest.Test(t, func(t *testing.T) {
			w, began := watchdog{late: late}, time.Now()
			w.writing(true)
			if err := w.watch(t.Context()); err == nil || time.Since(began) != want+watchdogPeriod {
				t.Errorf("it gives %v after %v, want an error after %v", err, time.Since(began), want)
			}
		})
	}
}

func TestATrackIsOfferedOnlyOnceItHasCaughtUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out := newOutput(bridge.NewStream(nil), nil)
		out.begin()
		partialAfter := func(kind bridge.Kind, at time.Duration) bool {
			out.feed(kind, time.Minute)
			out.publish(bridge.Track{Kind: kind}, &bridge.Packet{Time: at, Key: true})
			format, _ := out.stream.Format()
			return format.Partial
		}
		if !partialAfter(bridge.Audio, time.Minute) || !partialAfter(bridge.Video, 0) || !partialAfter(bridge.Video, time.Second) {
			t.Error("the output is complete while its video is far behind")
		}
		time.Sleep(maxWarmUp + time.Millisecond)
		if partialAfter(bridge.Video, 2*time.Second) {
			t.Error("players wait for ever for an engine that stays behind")
		}
	})
}
