package hls

import (
	"bytes"
	"testing"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit/longrun"
)

// age moves the cutter on as if it had been given media for d, which it would
// otherwise close as a hole.
func (c *cutter) age(d time.Duration) {
	for _, at := range []*time.Duration{&c.open.start, &c.segmentStart, &c.edge, &c.lastVideo, &c.lastAudio} {
		*at += d
	}
}

func TestSixtyDaysOfThirtyThreeBitTimes(t *testing.T) {
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	var stream bytes.Buffer
	m := &muxer{}
	m.cutter = newCutter(2*time.Second, 400*time.Millisecond, func(s chunk) error {
		data, err := m.container.pack(s)
		if stream.Write(data); s.discontinuity || s.end <= s.start {
			t.Errorf("the part from %v to %v has discontinuity %t", s.start, s.end, s.discontinuity)
		}
		return err
	})
	sent := longrun.Play(t, func(f *bridge.Format) func(*bridge.Packet) {
		check(m.setFormat(f))
		var last time.Duration
		return func(p *bridge.Packet) {
			if gap := p.Time - last; last > 0 && gap > maxAudioGap {
				check(m.flush())
				m.cutter.age(gap - defaultFrameDuration)
			}
			last = p.Time
			m.interleaver.add(p)
			check(m.feed(false))
		}
	})
	check(m.flush())

	// Each track's times only rise, and by less than a wrap at once.
	var judge longrun.DriftChecker
	var last, clock [longrun.Audio + 1]int64
	wraps := 0
	at := func(track int, pts int64) time.Duration {
		step := (pts - last[track]) & (1<<33 - 1)
		if pts < last[track] && step < videoRate {
			wraps++
		}
		last[track], clock[track] = pts, clock[track]+step
		return time.Duration(clock[track]) * 100_000 / 9
	}
	r := &mpegts.Reader{R: &stream}
	check(r.Initialize())
	r.OnDataH264(r.Tracks()[0], func(pts, _ int64, units [][]byte) error {
		judge.Add(longrun.Video, at(longrun.Video, pts), units[len(units)-1])
		return nil
	})
	r.OnDataMPEG4Audio(r.Tracks()[1], func(pts int64, frames [][]byte) error {
		start := at(longrun.Audio, pts)
		for i, frame := range frames {
			judge.Add(longrun.Audio, start+time.Duration(i)*1024*time.Second/48000, frame)
		}
		return nil
	})
	for err := r.Read(); err == nil; { // up to the end, and the judge counts the frames
		err = r.Read()
	}
	if judge.Require(t, sent); wraps != 2*54 {
		t.Errorf("the two tracks have wrapped %d times while packets flowed", wraps)
	}
}
