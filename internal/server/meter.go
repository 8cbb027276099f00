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
			m.speeds = nil // The time before an engine started must not lower its speed.
		case s.Position == m.last.Position && s.Lag == m.last.Lag:
			m.speeds = appendLatest(m.speeds, 0, speedSamples)
		default: // Its speed is real time less the rate at which its lag grows.
			m.speeds = appendLatest(m.speeds, max(1-(s.Lag-m.last.Lag).Seconds()/elapsed, 0), speedSamples)
		}
	}
	m.sampled, m.counted, m.last = now, bytes, s
}

func appendLatest[T int | float64](list []T, v T, limit int) []T {
	return append(list[max(len(list)+1-limit, 0):], v)
}

// rates returns the bitrate of each recent second, and the transcoder's speed. The speed
// is a median, so that a transcoder that skips ahead does not look fast.
func (m *meter) rates() (bitrates []int, speed float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.speeds) > 0 {
		speed = slices.Sorted(slices.Values(m.speeds))[len(m.speeds)/2]
	}
	return append([]int{}, m.bitrates...), speed
}

// silence returns an upper bound of the time since the last packet. Recent is false if no
// packet came during the samples that are kept.
func (m *meter) silence() (_ time.Duration, recent bool) {
	bitrates, _ := m.rates()
	slices.Reverse(bitrates)
	empty := slices.IndexFunc(bitrates, func(rate int) bool { return rate > 0 })
	// The packet may have come early in its period, and another period is under way.
	return time.Duration(empty+2) * samplePeriod, empty >= 0
}

// measure samples the rates of all points.
func (t *table) measure() {
	for _, p := range t.all() {
		p.meter.sample(time.Now(), p.current().transcoder.Status())
	}
}
