package server

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/pipeline/transcode"
)

const (
	samplePeriod   = time.Second
	bitrateSamples = 60
	speedSamples   = 5
)

// meter counts what a point's sources send, and keeps its recent rates.
type meter struct {
	bridge.Sink
	bytes atomic.Uint64

	mu       sync.Mutex
	sampled  time.Time
	counted  uint64
	last     transcode.Status
	bitrates []int
	speeds   []float64
}

func (m *meter) Publish(packets ...*bridge.Packet) {
	for _, p := range packets {
		m.bytes.Add(uint64(len(p.Data)))
	}
	m.Sink.Publish(packets...)
}

func (m *meter) sample(now time.Time, s transcode.Status) {
	m.mu.Lock()
	defer m.mu.Unlock()
	bytes := m.bytes.Load()
	if elapsed := now.Sub(m.sampled).Seconds(); !m.sampled.IsZero() && elapsed > 0 {
		m.bitrates = appendLatest(m.bitrates, int(float64(8*(bytes-m.counted))/elapsed), bitrateSamples)
		switch {
		case !s.Running || !m.last.Running:
			m.speeds = nil // or the time before an engine started would count against it
		case s.Position == m.last.Position && s.Lag == m.last.Lag:
			m.speeds = appendLatest(m.speeds, 0, speedSamples)
		default: // it is as much slower than real time as its lag grows
			m.speeds = appendLatest(m.speeds, max(1-(s.Lag-m.last.Lag).Seconds()/elapsed, 0), speedSamples)
		}
	}
	m.sampled, m.counted, m.last = now, bytes, s
}

func appendLatest[T int | float64](list []T, v T, limit int) []T {
	return append(list[max(len(list)+1-limit, 0):], v)
}

// rates returns the bitrate of each recent second, and the transcoder's speed.
// That is a median, so that it does not look fast by skipping.
func (m *meter) rates() (bitrates []int, speed float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.speeds) > 0 {
		speed = slices.Sorted(slices.Values(m.speeds))[len(m.speeds)/2]
	}
	return append([]int{}, m.bitrates...), speed
}

// measure samples the points.
func (t *points) measure() {
	for _, p := range t.all() {
		p.meter.sample(time.Now(), p.now().transcoder.Status())
		p.evictEncoder()
	}
}
