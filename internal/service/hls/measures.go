package hls

import (
	"cmp"
	"math"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// A segment that was cut shorter than this says little about the rates.
	minMeasured = 500 * time.Millisecond
	// A track's own frame rate is believed if the measured one is within this fraction of it.
	frameRateTolerance = 0.05
)

// measures is what the index says of a session's segments (4.3.4.2).
type measures struct {
	layout  *layout
	current tally // of the unfinished segment

	bytes         int64
	duration      time.Duration
	peakBitrate   int
	peakFrameRate float64 // in the latest layout
	// dependent means that a segment has needed the one before it to be decoded.
	dependent bool
}

type tally struct {
	bytes, pictures           int
	duration                  time.Duration
	firstPicture, lastPicture time.Duration
}

// add takes a part, and the size that it was packed to.
func (m *measures) add(s slice, size int) {
	if s.layout != m.layout {
		m.layout, m.peakFrameRate = s.layout, 0
	}
	t := &m.current
	t.bytes, t.duration = t.bytes+size, t.duration+s.end-s.start
	for _, sample := range s.samples {
		if !sample.video {
			continue
		}
		if t.pictures == 0 {
			t.firstPicture, m.dependent = sample.pts, m.dependent || !sample.key
		}
		t.pictures, t.lastPicture = t.pictures+1, max(t.lastPicture, sample.pts)
	}
	if !s.last {
		return
	}
	m.bytes, m.duration, m.dependent = m.bytes+int64(t.bytes), m.duration+t.duration, m.dependent || s.splitsGOP
	m.peakBitrate = max(m.peakBitrate, bitrate(int64(t.bytes), t.duration))
	if span := t.lastPicture - t.firstPicture; span >= minMeasured {
		m.peakFrameRate = max(m.peakFrameRate, float64(t.pictures-1)/span.Seconds())
	}
	*t = tally{}
}

func bitrate(bytes int64, d time.Duration) int {
	return int(math.Ceil(float64(8*bytes) / max(d, minMeasured).Seconds()))
}

func (m *measures) averageBitrate() int { return min(bitrate(m.bytes, m.duration), m.peakBitrate) }

// frameRate returns the highest that video has had. The track's own figure is more
// exact, since ASF rounds times to milliseconds, but may be no more than a guess.
func (m *measures) frameRate(video bridge.Track) float64 {
	stated := 1 / cmp.Or(video.FrameDuration, usualFrame).Seconds()
	if m.peakFrameRate == 0 || video.FrameDuration > 0 && math.Abs(m.peakFrameRate/stated-1) < frameRateTolerance {
		return stated
	}
	return m.peakFrameRate
}
