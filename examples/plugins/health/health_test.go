package main

import (
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
	"github.com/wmbridge/wmbridge/sdk/plugin/plugintest"
)

func wantMetrics(t *testing.T, d *plugintest.Driver, want map[string]float64) {
	t.Helper()
	for name, value := range want {
		if got, ok := d.Metrics[name]; !ok || got != value {
			t.Errorf("%s is %v (set: %v), want %v", name, got, ok, value)
		}
	}
}

func TestMeasuresASteadyStream(t *testing.T) {
	d := plugintest.Start(t, nil)
	for i := range 300 {
		at := time.Hour + time.Duration(i)*40*time.Millisecond
		out := d.Send(
			plugin.Packet{Kind: plugin.Video, Time: at, Key: i%75 == 0, Splice: i == 0, Data: make([]byte, 5000)},
			plugin.Packet{Kind: plugin.Audio, Time: at, Splice: i == 0, Data: make([]byte, 320)},
		)
		if len(out) != 2 {
			t.Fatalf("%d of 2 packets passed", len(out))
		}
	}
	wantMetrics(t, d, map[string]float64{
		"video_bitrate": 1e6, "audio_bitrate": 64000, "keyframe_interval_seconds": 3, "timestamp_gaps": 0, "splices": 0,
	})

	d.SetTracks([]plugin.Track{{ID: 2, Kind: plugin.Audio}})
	wantMetrics(t, d, map[string]float64{"video_bitrate": 0, "audio_bitrate": 64000, "keyframe_interval_seconds": 0})
}

func TestCountsGapsAndSplices(t *testing.T) {
	d := plugintest.Start(t, plugintest.Settings{"gap": "500ms"})
	for _, ms := range []time.Duration{0, 100, 1600, 1700, 1800} {
		d.Send(plugin.Packet{Kind: plugin.Audio, Time: ms * time.Millisecond, Splice: ms == 1800, Data: []byte{1}})
	}
	wantMetrics(t, d, map[string]float64{"timestamp_gaps": 1, "timestamp_gap_seconds": 1.5, "splices": 1})
	if len(d.Logs) != 1 || d.Logs[0].Message != "track 2 has a gap of 1.5s after 100ms" {
		t.Errorf("logged %v", d.Logs)
	}
	if len(d.Events) != 1 || d.Events[0] != (plugintest.Event{Name: "timestamp_gap", Text: "track 2 has a gap of 1.5s after 100ms"}) {
		t.Errorf("raised %v", d.Events)
	}
}

func TestRefusesAnEmptyWindow(t *testing.T) {
	if err := plugintest.StartError(t, plugintest.Settings{"window": "0s"}); !strings.Contains(err.Error(), `"window"`) {
		t.Errorf("%q does not name the setting", err)
	}
}
