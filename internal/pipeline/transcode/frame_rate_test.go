package transcode

import (
	"slices"
	"testing"
	"time"
)

func TestAnEstimatedFrameRateIsReplacedOnlyWhenItIsFarOff(t *testing.T) {
	const fast = 40 * time.Millisecond
	run := func(n int, step time.Duration) []time.Duration { return slices.Repeat([]time.Duration{step}, n) }
	for name, c := range map[string]struct {
		rate    frameRate
		steps   []time.Duration
		want    time.Duration
		changes int
	}{
		"a slide show":           {frameRate{duration: fast, window: firstRateWindow}, run(20, 5*time.Second), maxFrameDuration, 1},
		"a still that moves":     {frameRate{duration: time.Second, window: firstRateWindow}, run(500, fast), fast, 1},
		"a rate that halves":     {frameRate{duration: fast, window: firstRateWindow}, run(500, 2*fast), fast, 0},
		"an outage":              {frameRate{duration: fast, window: firstRateWindow}, slices.Concat(run(9, fast), run(1, time.Minute), run(200, fast)), fast, 0},
		"a rate from the header": {frameRate{duration: fast}, run(20, 5*time.Second), fast, 0},
	} {
		var at time.Duration
		changes := 0
		for _, step := range c.steps {
			if at += step; c.rate.revise(at) {
				changes++
			}
		}
		if c.rate.duration != c.want || changes != c.changes {
			t.Errorf("%s: got %v after %d changes, want %v after %d", name, c.rate.duration, changes, c.want, c.changes)
		}
	}
}
