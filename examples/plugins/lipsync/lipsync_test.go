package main

import (
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
	"github.com/wmbridge/wmbridge/sdk/plugin/plugintest"
)

func TestDelaysTheSoundOrThePicture(t *testing.T) {
	const ms = time.Millisecond
	for delay, want := range map[string][2]time.Duration{
		"120ms": {1000 * ms, 1120 * ms},
		"-80ms": {1080 * ms, 1000 * ms},
		"0s":    {1000 * ms, 1000 * ms},
	} {
		out := plugintest.Start(t, plugintest.Settings{"delay": delay}).Send(
			plugin.Packet{Kind: plugin.Video, Time: time.Second, Data: []byte{1}},
			plugin.Packet{Kind: plugin.Audio, Time: time.Second, Data: []byte{2}},
		)
		if got := [2]time.Duration{out[0].Time, out[1].Time}; got != want {
			t.Errorf("with %s, picture and sound are at %v, want %v", delay, got, want)
		}
	}
}

func TestRefusesBadDelays(t *testing.T) {
	for _, delay := range []string{"120", "11s", "-1m"} {
		if err := plugintest.StartError(t, plugintest.Settings{"delay": delay}); !strings.Contains(err.Error(), `"delay"`) {
			t.Errorf("%q does not name the setting", err)
		}
	}
}
