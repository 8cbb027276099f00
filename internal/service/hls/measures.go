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
	// A track's declared frame rate is used if the measured one is within this fraction of
	// it.
	frameRateTolerance = 0.05
)

// measures holds the statistics of a variant's segments that the index declares (4.3.4.2).
type measures struct {
	layout  *layout
	current tally // of the unfinished segment

	// video is the track of the latest whole segment. The totals are since its size or its
	// stated bitrate changed.
	video         bridge.Track
	bytes         int64
	duration      time.Duration
	peakBitrate   int
	peakFrameRate float64 // in the latest layout
	// dependent means that some segment can't be decoded without the one before it.
	dependent bool
}

type tally struct {
	bytes, videoFrames int
	duration           time.Duration
	firstPTS, lastPTS  time.Duration
}

// add records a part, and its size once packed.
func (m *measures) add(s chunk, size int) {
	if s.layout != m.layout {
		m.layout, m.peakFrameRate = s.layout, 0
	}
	t := &m.current
	t.bytes, t.duration = t.bytes+size, t.duration+s.end-s.start
	for _, sample := range s.samples {
		if !sample.video {
			continue
		}
		if t.videoFrames == 0 {
			t.firstPTS, m.dependent = sample.pts, m.dependent || !sample.key
		}
		t.videoFrames, t.lastPTS = t.videoFrames+1, max(t.lastPTS, sample.pts)
	}
	if !s.last {
		return
	}
	if video := s.layout.video; video.Width != m.video.Width || video.Height != m.video.Height || video.Bitrate != m.video.Bitrate {
		m.video, m.bytes, m.duration, m.peakBitrate = video, 0, 0, 0
	}
	m.bytes, m.duration, m.dependent = m.bytes+int64(t.bytes), m.duration+t.duration, m.dependent || s.splitsGOP
	m.peakBitrate = max(m.peakBitrate, bitrate(int64(t.bytes), t.duration))
	if span := t.lastPTS - t.firstPTS; span >= minMeasured {
		m.peakFrameRate = max(m.peakFrameRate, float64(t.videoFrames-1)/span.Seconds())
	}
	*t = tally{}
}

func bitrate(bytes int64, d time.Duration) int {
	return int(math.Ceil(float64(8*bytes) / max(d, minMeasured).Seconds()))
}

func (m *measures) averageBitrate() int { return min(bitrate(m.bytes, m.duration), m.peakBitrate) }

// frameRate returns the highest frame rate that the video has had. The track's declared
// rate is more exact, since ASF rounds times to milliseconds, but it may be only a guess.
func (m *measures) frameRate(video bridge.Track) float64 {
	stated := 1 / cmp.Or(video.FrameDuration, defaultFrameDuration).Seconds()
	if m.peakFrameRate == 0 || video.FrameDuration > 0 && math.Abs(m.peakFrameRate/stated-1) < frameRateTolerance {
		return stated
	}
	return m.peakFrameRate
}
