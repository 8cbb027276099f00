package main

import (
	"testing"

	"github.com/wmbridge/wmbridge/sdk/plugin"
	"github.com/wmbridge/wmbridge/sdk/plugin/plugintest"
)

func TestPassesAndCountsPackets(t *testing.T) {
	d := plugintest.Start(t, plugintest.Settings{})
	out := d.Send(
		plugin.Packet{Kind: plugin.Video, Key: true, Data: []byte("picture")},
		plugin.Packet{Kind: plugin.Audio, Data: []byte("sound")},
	)
	if len(out) != 2 || string(out[0].Data) != "picture" || string(out[1].Data) != "sound" {
		t.Errorf("got %v, want both packets as they were", out)
	}
	if got := d.Metrics["packets"]; got != 2 {
		t.Errorf("counted %v packets, want 2", got)
	}
}
