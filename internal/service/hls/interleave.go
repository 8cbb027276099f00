package hls

import (
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// One track waits for the other until it has queued this much.
	maxSkew        = 3 * time.Second
	maxHeldBytes   = 32 << 20
	maxHeldSamples = 1024
	// Audio waits for a video frame only videoGrace longer than it has had to in the last
	// one or two periods of leadPeriod.
	videoGrace = 400 * time.Millisecond
	leadPeriod = 4 * time.Second

	// defaultFrameDuration is used where a frame's duration is unknown.
	defaultFrameDuration = 40 * time.Millisecond
	// tick is the least step from one DTS to the next.
	tick = time.Millisecond
)

// sample is a frame of video or audio.
type sample struct {
	video, key bool
	pts, dts   time.Duration
	data       []byte
}

// position is where a video frame lies when a stream is cut. That of a keyframe is its PTS,
// which is the same in all renditions, however many frames each reorders.
func (s sample) position() time.Duration {
	if s.key {
		return s.pts
	}
	return s.dts
}

// interleaver gives each packet a DTS, and puts the packets in DTS order.
type interleaver struct {
	layout       *layout
	video, audio []sample
	bytes        int
	audioLead    audioLead
	clock        decodingClock
}

func (v *interleaver) add(p *bridge.Packet) {
	s := sample{key: p.Key, pts: p.Time, dts: p.Time, data: p.Data}
	switch {
	case len(p.Data) == 0:
		return
	case v.layout.hasVideo() && p.Track == v.layout.video.ID:
		s.video, s.dts = true, v.clock.next(p, v.layout.reorder)
		v.video = append(v.video, s)
		v.audioLead.noteVideo(s.dts)
	case v.layout.hasAudio() && p.Track == v.layout.audio.ID:
		v.audio, v.audioLead.latestAudio = append(v.audio, s), s.dts
	default:
		return
	}
	v.bytes += len(p.Data)
}

// decodingClock finds the DTS of video frames. It hands out the PTS values in rising order,
// delayed by as many frames as the stream reorders. Unlike mediacommon's DTSExtractor it
// needs no slice header, so it also works for interlaced video, and after a dropped frame.
type decodingClock struct {
	// pendingPTS holds, sorted, the PTS values not yet used as a DTS.
	pendingPTS []time.Duration
}

// next returns the DTS of the next frame of a stream that reorders by depth.
func (c *decodingClock) next(p *bridge.Packet, depth int) time.Duration {
	if depth > 0 && (len(c.pendingPTS) == 0 || p.Time-c.pendingPTS[depth-1] > time.Second && p.Key) {
		c.pendingPTS = c.pendingPTS[:0]
		for n := depth; n > 0; n-- {
			c.pendingPTS = append(c.pendingPTS, p.Time-time.Duration(n)*defaultFrameDuration)
		}
	}
	at, _ := slices.BinarySearch(c.pendingPTS, p.Time)
	c.pendingPTS = slices.Insert(c.pendingPTS, at, p.Time)
	dts := c.pendingPTS[0]
	c.pendingPTS = slices.Delete(c.pendingPTS, 0, 1)
	return dts
}

// next returns the earliest sample, unless an earlier one may still arrive. With drain it
// does not wait for that.
func (v *interleaver) next(drain bool) (s sample, ok bool) {
	queue, awaited, maxHold := &v.video, len(v.audio) == 0 && v.layout.hasAudio(), maxSkew
	if len(v.video) == 0 || len(v.audio) > 0 && v.audio[0].dts < v.video[0].dts {
		queue, awaited, maxHold = &v.audio, len(v.video) == 0 && v.layout.hasVideo(), v.audioLead.maxHold()
	}
	q := *queue
	if len(q) == 0 {
		return s, false
	}
	if room := q[len(q)-1].dts-q[0].dts < maxHold && len(q) < maxHeldSamples && v.bytes < maxHeldBytes; awaited && room && !drain {
		return s, false
	}
	s, q[0] = q[0], sample{}
	*queue, v.bytes = q[1:], v.bytes-len(s.data)
	return s, true
}

// audioLead measures how far audio usually runs ahead of video.
type audioLead struct {
	latestAudio time.Duration // the time of the latest audio sample
	// peak is the greatest lead in the period that began at since, and before is the peak
	// of the period before it.
	peak, before, since time.Duration
	known               bool
}

func (l *audioLead) noteVideo(dts time.Duration) {
	if !l.known || dts-l.since > leadPeriod {
		l.peak, l.before, l.since, l.known = 0, l.peak, dts, true
	}
	l.peak = max(l.peak, l.latestAudio-dts)
}

// maxHold returns how much audio may be queued while waiting for a video frame. Beyond
// that the frame is overdue, and the audio goes out at its usual delay.
func (l *audioLead) maxHold() time.Duration {
	if !l.known {
		return maxSkew
	}
	return min(max(l.peak, l.before)+videoGrace, maxSkew)
}
