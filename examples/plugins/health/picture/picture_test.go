package main

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
	"github.com/wmbridge/wmbridge/sdk/plugin/plugintest"
)

// camera plays scenes, at 10 frames a second.
type camera struct {
	*plugintest.Driver
	now time.Duration
}

// scene paints frame n of a picture that starts out mid grey.
type scene func(luma *plugin.Plane, n int)

func (c *camera) play(seconds int, paint scene) {
	for n := range 10 * seconds {
		p := plugintest.Picture{Width: 160, Height: 120, Time: c.now}.Packet()
		frame := p.Frame()
		paint(&frame.Y, n)
		c.Send(p)
		c.now += 100 * time.Millisecond
	}
}

func (c *camera) wantEvents(t *testing.T, want ...string) {
	t.Helper()
	var got []string
	for _, e := range c.Events {
		got = append(got, e.Name+": "+e.Text)
	}
	if !slices.Equal(got, want) {
		t.Errorf("raised %q, want %q", got, want)
	}
	c.Events = nil
}

func paintSquare(luma *plugin.Plane, side int, value byte) {
	square := luma.Crop(80, 56, side, side)
	square.Fill(value)
}

// speaker is a still room in which only a mouth moves.
func speaker(luma *plugin.Plane, n int) { paintSquare(luma, 3, byte(60+40*(n%3))) }

// blackWithLogo is what an encoder with no input often sends.
func blackWithLogo(luma *plugin.Plane, _ int) {
	luma.Fill(20)
	paintSquare(luma, 12, 235)
}

// stillWithNoise is one picture, coded over and over.
func stillWithNoise(luma *plugin.Plane, n int) {
	random := rand.New(rand.NewPCG(uint64(n), 0))
	for i := range luma.Data {
		luma.Data[i] = byte(98 + random.IntN(5))
	}
}

func TestBlackRaisesOneAlarmAndEndsIt(t *testing.T) {
	c := &camera{Driver: plugintest.Start(t, nil)}
	c.play(4, blackWithLogo)
	c.play(1, speaker)
	c.wantEvents(t)
	c.play(20, blackWithLogo)
	c.wantEvents(t, "black: the picture has been black for 5s")
	if m := c.Metrics; m["black"] != 1 || m["frozen"] != 0 || m["brightness_percent"] > 5 {
		t.Errorf("during the alarm, the metrics are %v", m)
	}
	c.play(1, speaker)
	c.wantEvents(t, "black_ended: the picture is no longer black, after 20s")
	if m := c.Metrics; m["black"] != 0 || m["black_alarms"] != 1 {
		t.Errorf("after the alarm, the metrics are %v", m)
	}
}

func TestNoiseIsFrozenAndASmallOrSlowMovementIsNot(t *testing.T) {
	c := &camera{Driver: plugintest.Start(t, plugintest.Settings{"frozen_after": "3s"})}
	c.play(5, speaker)
	c.play(10, func(luma *plugin.Plane, n int) { luma.Fill(byte(60 + n/5)) })
	c.wantEvents(t)
	c.play(5, stillWithNoise)
	c.wantEvents(t, "frozen: the picture has been frozen for 3s")
	c.play(1, speaker)
	c.wantEvents(t, "frozen_ended: the picture is no longer frozen, after 4.8s")
}

func TestAJumpInTheTimelineDoesNotLoseAFault(t *testing.T) {
	c := &camera{Driver: plugintest.Start(t, nil), now: time.Hour}
	c.play(3, blackWithLogo)
	c.now = 0
	c.play(3, blackWithLogo)
	c.wantEvents(t, "black: the picture has been black for 5s")
}

func TestThresholds(t *testing.T) {
	for name, value := range map[string]string{"black_level": "1", "black_area": "100", "black_after": "0s"} {
		c := &camera{Driver: plugintest.Start(t, plugintest.Settings{name: value})}
		c.play(11, blackWithLogo)
		c.wantEvents(t, "frozen: the picture has been frozen for 10s")
	}
	for name, value := range map[string]string{"black_level": "101", "black_area": "0", "frozen_noise": "low", "frozen_after": "-1s"} {
		if err := plugintest.StartError(t, plugintest.Settings{name: value}); !strings.Contains(err.Error(), name) {
			t.Errorf("%q does not name %s", err, name)
		}
	}
}
