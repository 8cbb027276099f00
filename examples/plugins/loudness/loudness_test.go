package main

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
	"github.com/wmbridge/wmbridge/sdk/plugin/plugintest"
)

// play sends a 500 Hz tone at an RMS level, and returns the level and the peak of
// each 20 ms that comes out.
func play(d *plugintest.Driver, dbfs float64, length time.Duration) (levels, peaks []float64) {
	tone := plugin.Packet{Kind: plugin.Audio, Data: make([]byte, 960*2*2)}
	for i, samples := 0, tone.Samples(); i < len(samples); i++ {
		samples[i] = int16(fullScale * math.Sqrt2 * dbToFactor(dbfs) * math.Sin(2*math.Pi*float64(i/2)/96))
	}
	for range length / (20 * time.Millisecond) {
		power, peak := measure(d.Send(tone)[0].Samples())
		levels, peaks = append(levels, powerToDB(power)), append(peaks, peak)
	}
	return levels, peaks
}

func wantFinalLevel(t *testing.T, levels []float64, want float64) {
	t.Helper()
	if got := levels[len(levels)-1]; math.Abs(got-want) > 0.3 {
		t.Errorf("the level ends at %.1f dBFS, want %.1f", got, want)
	}
}

func TestLevelsSmoothlyWithinTheMostGain(t *testing.T) {
	for in, want := range map[float64]float64{-30: -18, -8: -18, -45: -30} {
		levels, _ := play(plugintest.Start(t, plugintest.Settings{"target": "-18"}), in, 7*time.Second)
		wantFinalLevel(t, levels, want)
		previous := in
		for _, level := range levels {
			if math.Abs(level-previous) > 0.25 {
				t.Fatalf("from %v dBFS, the level jumps from %.2f to %.2f", in, previous, level)
			}
			previous = level
		}
	}
}

func TestAShoutAtFullGainDoesNotClip(t *testing.T) {
	d := plugintest.Start(t, nil)
	play(d, -40, 6*time.Second)
	levels, peaks := play(d, -4, time.Second)
	if peak := slices.Max(peaks); peak > ceiling+1 {
		t.Errorf("the peak is %v, above %v", peak, ceiling)
	}
	// A sine's peak is 3 dB above its level, and a clipped one's is less.
	if crest := 20*math.Log10(peaks[0]/fullScale) - levels[0]; crest < 2.9 {
		t.Errorf("the tone's peak is only %.1f dB above its level", crest)
	}
}

func TestHoldsTheGainInAPauseAndLeavesSilenceAlone(t *testing.T) {
	d := plugintest.Start(t, nil)
	play(d, -30, 5*time.Second)
	levels, _ := play(d, -55, pause)
	wantFinalLevel(t, levels, -45)
	levels, _ = play(d, -55, 3*time.Second)
	wantFinalLevel(t, levels, -55)
}

func TestSilenceRaisesTheAlarmOnceAndSoundClearsIt(t *testing.T) {
	d := plugintest.Start(t, plugintest.Settings{"alarm_after": "2s"})
	for i, step := range []struct {
		dbfs   float64
		silent float64
	}{{-200, 0}, {-200, 1}, {-200, 1}, {-20, 0}} {
		play(d, step.dbfs, time.Second)
		if got := d.Metrics["silent"]; got != step.silent {
			t.Errorf("after %d s, silent is %v", i+1, got)
		}
	}
	want := []plugintest.Line{
		{Level: plugin.Warn, Message: "track 2 has been silent for 2s"},
		{Level: plugin.Info, Message: "track 2 has sound again"},
	}
	if !slices.Equal(d.Logs, want) {
		t.Errorf("logged %v, want %v", d.Logs, want)
	}
	if len(d.Events) != 2 || d.Events[0].Name != "silent" || d.Events[1].Name != "silent_ended" {
		t.Errorf("raised %v", d.Events)
	}
}

func TestRefusesBadSettings(t *testing.T) {
	for name, value := range map[string]string{"target": "20", "max_gain": "loud", "silence": "0", "alarm_after": "0s"} {
		if err := plugintest.StartError(t, plugintest.Settings{name: value}); !strings.Contains(err.Error(), name) {
			t.Errorf("%q does not name %s", err, name)
		}
	}
}
