package server

import (
	"math"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/pipeline/transcode"
)

func TestAnEngineThatSkipsToKeepUpStillShowsItsSpeed(t *testing.T) {
	m, start := &meter{Sink: bridge.NewStream(nil)}, time.Now()
	for i := range time.Duration(2 * bitrateSamples) {
		m.Publish(&bridge.Packet{Data: make([]byte, 1000)})
		lag := i % 7 * 300 * time.Millisecond
		m.sample(start.Add(i*time.Second), transcode.Status{Running: true, Position: i*time.Second - lag, Lag: lag})
		bitrates, speed := m.rates()
		if i > speedSamples && (math.Abs(speed-0.7) > 0.001 || len(bitrates) != min(int(i), bitrateSamples) || bitrates[0] != 8000) {
			t.Fatalf("after %d s the speed is %v, and the bitrates are %v", i, speed, bitrates)
		}
	}
}

func TestTheTimeBeforeAnEngineStartsDoesNotSlowIt(t *testing.T) {
	m, start := &meter{}, time.Now()
	for i := range time.Duration(speedSamples + 2) {
		m.sample(start.Add(i*time.Second), transcode.Status{Running: i >= speedSamples, Position: i * time.Second})
	}
	if _, speed := m.rates(); speed != 1 {
		t.Errorf("a second after its start, an engine that keeps up has the speed %v", speed)
	}
}
