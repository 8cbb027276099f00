package main

import (
	"testing"

	"github.com/wmbridge/wmbridge/sdk/plugin"
	"github.com/wmbridge/wmbridge/sdk/plugin/plugintest"
)

func TestRemovesTheColour(t *testing.T) {
	d := plugintest.Start(t, plugintest.Settings{})
	packet := plugintest.Picture{Width: 64, Height: 48}.Packet()
	red := packet.Frame()
	red.Y.Fill(81)
	red.U.Fill(90)
	red.V.Fill(240)

	out := d.Send(packet)[0].Frame()
	y, u, v := out.Y.Row(47)[63], out.U.Row(23)[31], out.V.Row(23)[31]
	if y != 81 || u != plugin.NeutralChroma || v != plugin.NeutralChroma {
		t.Errorf("the last pixel is %d, %d, %d, want a grey of the same brightness", y, u, v)
	}
	if got := d.Metrics["frames"]; got != 1 {
		t.Errorf("counted %v frames, want 1", got)
	}
}
