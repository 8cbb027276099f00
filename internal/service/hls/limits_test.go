package hls

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/bluenviron/gohlslib/v2/pkg/codecs"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/module"
)

func TestATrackWaitsForTheOtherOnlyWithinTheLimits(t *testing.T) {
	for _, c := range []struct {
		count int
		step  time.Duration
		size  int
	}{{4, time.Second, 1}, {1024, 0, 1}, {32, 0, 1 << 20}} {
		v, data := interleaver{layout: &layout{video: h264Of(16), audio: aacTrack, h264: &codecs.H264{}, aac: &codecs.MPEG4Audio{}}}, make([]byte, c.size)
		for i := range c.count {
			v.add(&bridge.Packet{Track: aacTrack.ID, Time: time.Duration(i) * c.step, Data: data})
			if _, goes := v.next(false); goes != (i == c.count-1) {
				t.Fatalf("with %d of %+v, the first goes on: %t", i+1, c, goes)
			}
		}
	}
}

func TestTheWindowHasAtMost1024Segments(t *testing.T) {
	w := window{span: time.Hour}
	for i := range 1025 {
		w.segments = append(w.segments, &segment{duration: time.Second})
		if w.trim(); len(w.segments) != min(i+1, 1024) {
			t.Fatalf("%d of %d segments are kept", len(w.segments), i+1)
		}
	}
}

func TestAViewerWaits15SecondsForTheFirstSegment(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		r.paused.Store(true)
		defer r.send(aacTrack)()
		if _, err := r.ask(mediaPlaylist); !errors.Is(err, errStarting) || r.now() != 15*time.Second {
			t.Errorf("after %v: %v", r.now(), err)
		}
		time.AfterFunc(12*time.Second, func() { r.paused.Store(false) })
		if r.get(mediaPlaylist); r.now() < 29*time.Second {
			t.Errorf("the segment came at %v, too early to test the wait", r.now())
		}
	})
}

func TestASegmentHasAtMost128MiB(t *testing.T) {
	c, data := newCutter(2*time.Second, 2*time.Second, func(chunk) error { return nil }), make([]byte, 1<<20)
	err := c.change(&layout{video: h264Of(16), h264: &codecs.H264{}})
	add := func(i int, data []byte) error {
		at := time.Duration(i) * time.Millisecond
		return c.add(sample{video: true, key: i == 0, pts: at, dts: at, data: data})
	}
	for i := 0; i < 128 && err == nil; i++ {
		err = add(i, data)
	}
	if over := add(128, data[:1]); err != nil || !errors.Is(over, errSegmentSize) {
		t.Errorf("at the limit: %v; beyond it: %v", err, over)
	}
}

func TestAtMost200CuesWaitAnd200AreShown(t *testing.T) {
	for at, kept := range map[time.Duration]string{0: "1 200", time.Minute: "0 199"} {
		s := subtitles{feed: &module.CueFeed{}}
		for i := range 201 {
			s.feed.Add(module.Cue{Time: at, Duration: time.Hour, Text: fmt.Sprint(i)})
			s.during(chunk{end: time.Second}, time.Now())
		}
		shown := s.during(chunk{start: time.Minute, end: time.Hour}, time.Now())
		if len(shown) != 200 || shown[0].Text+" "+shown[199].Text != kept {
			t.Errorf("of cues for %v, %d are shown, and the first is %s; want 200: %s", at, len(shown), shown[0].Text, kept)
		}
	}
}
