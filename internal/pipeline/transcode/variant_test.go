package transcode

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
)

// ladder is an output with two renditions, whose variant of the larger one is watched.
type ladder struct {
	*output
	large, small *encoding
	got          *collector
}

func newLadder() *ladder {
	l := &ladder{output: newOutput(bridge.NewStream(nil), nil), got: &collector{}}
	renditions := l.addRenditions([]config.Rendition{{Size: config.Size{Height: 180}}, {Size: config.Size{Height: 360}}})
	l.large, l.small = renditions[0].target, renditions[1].target
	l.addVariant(newVariant(Variant{Rendition: "360p"}, bridge.NewStream(nil), l.got, l.large, l.main[bridge.Audio]))
	l.begin()
	return l
}

// play publishes the frames from one number up to another in each of the encodings, in that
// order. Every third is a keyframe. The data names the encoding and the frame.
func (l *ladder) play(from, to int, encodings ...*encoding) {
	names := map[*encoding]string{l.main[bridge.Video]: "M", l.large: "L", l.small: "S"}
	for n := from; n < to; n++ {
		for _, e := range encodings {
			track := bridge.Track{Kind: bridge.Video, Codec: "h264", Config: []byte(names[e])}
			l.publishTo(e, track, &bridge.Packet{Time: time.Duration(n) * time.Second, Key: n%3 == 0, Data: fmt.Appendf(nil, "%s%d ", names[e], n)})
		}
	}
}

func (l *ladder) frames() string {
	return strings.TrimSpace(string(joinData(l.got.track(trackIDs[bridge.Video]))))
}

func TestARenditionThatIsDownHasASubstituteFromTheNextKeyframe(t *testing.T) {
	for _, mainFirst := range []bool{true, false} {
		l := newLadder()
		main := l.main[bridge.Video]
		in := func(encodings ...*encoding) []*encoding {
			if !mainFirst {
				slices.Reverse(encodings)
			}
			return encodings
		}
		l.play(0, 2, in(main, l.large, l.small)...)
		l.setDown(l.large)
		l.play(2, 5, in(main, l.small)...)
		l.setDown(l.small)
		l.play(5, 9, main)
		l.play(9, 14, in(main, l.large)...)
		// If the main picture has sent its keyframe before the rendition is back, the change
		// waits for the next.
		want := "L0 L1 S3 S4 M6 M7 M8 L9 L10 L11 L12 L13"
		if mainFirst {
			want = "L0 L1 S3 S4 M6 M7 M8 M9 M10 M11 L12 L13"
		}
		if got := l.frames(); got != want {
			t.Errorf("with the main picture first: %t\ngot  %s\nwant %s", mainFirst, got, want)
		}
	}
}

func TestARedundantRenditionCarriesTheMainPicture(t *testing.T) {
	l := newLadder()
	l.setRedundant(l.large, true)
	l.play(0, 2, l.small, l.main[bridge.Video])
	if got := l.frames(); got != "M0 M1" {
		t.Errorf("it carries %s", got)
	}
}

func TestANewVariantStartsAtTheLatestKeyframe(t *testing.T) {
	l := newLadder()
	l.play(0, 5, l.small)
	for n := range 5 {
		l.publish(bridge.Track{Kind: bridge.Audio}, &bridge.Packet{Time: time.Duration(n) * time.Second, Data: fmt.Appendf(nil, "%d", n)})
	}
	l.got = &collector{}
	l.addVariant(newVariant(Variant{}, bridge.NewStream(nil), l.got, l.small, l.main[bridge.Audio]))
	l.play(5, 6, l.small)
	if audio := string(joinData(l.got.track(trackIDs[bridge.Audio]))); l.frames() != "S3 S4 S5" || audio != "34" {
		t.Errorf("it has the frames %s and the audio %s", l.frames(), audio)
	}
}

func TestAGOPThatIsTooLongIsNotKept(t *testing.T) {
	for count, data := range map[int][]byte{maxRecentPackets: nil, 33: make([]byte, 1<<20)} {
		var recent recentPackets
		for n := range count {
			recent.add(bridge.Video, &bridge.Packet{Key: n == 0, Data: data})
		}
		kept := len(recent.packets)
		recent.add(bridge.Video, &bridge.Packet{})
		recent.add(bridge.Video, &bridge.Packet{})
		if kept != count || len(recent.packets) != 0 {
			t.Errorf("it keeps %d of %d frames, and %d of two more", kept, count, len(recent.packets))
		}
	}
}

func TestAnASFHeaderChangesOnlyForATrackThatItLacks(t *testing.T) {
	video := bridge.Track{ID: 1, Kind: bridge.Video, Codec: wmvCodec, Width: 64, Height: 48}
	audio := bridge.Track{ID: 2, Kind: bridge.Audio, Codec: string(wmaCodec), SampleRate: outputRate, Channels: 2, Bitrate: 96_000}
	var h steadyHeader
	var got []string
	for _, f := range []*bridge.Format{
		{Tracks: []bridge.Track{audio}, Partial: true}, {Tracks: []bridge.Track{audio}}, {Tracks: []bridge.Track{video, audio}},
		{Tracks: []bridge.Track{audio}, Title: "another source"}, {Tracks: []bridge.Track{video, audio}},
	} {
		summary := "-"
		if next := h.next(f); next != nil {
			summary = asftrack.Summary(next.Tracks)
		}
		got = append(got, summary)
	}
	if want := []string{"-", "wmav2 48000 Hz 2 ch", "wmv2 64x48, wmav2 48000 Hz 2 ch", "-", "-"}; !slices.Equal(got, want) {
		t.Errorf("the headers are %q", got)
	}
}

func TestWMVGetsNoMoreFramesThanItsRateAndLosesNoneToJitter(t *testing.T) {
	for fps, want := range map[int]struct{ rate, frames int }{5: {5, 50}, 30: {30, 300}, 50: {25, 251}, 60: {30, 301}} {
		period := time.Second / time.Duration(fps)
		numbers, kept := frameNumbers{rate: wmvFrameRate(period)}, 0
		for i := range 10 * fps {
			if _, ok := numbers.in(time.Duration(i)*period + time.Duration(i%2)*period*2/3); ok {
				kept++
			}
		}
		if numbers.rate != want.rate || kept < want.frames || kept > want.frames+1 {
			t.Errorf("at %d fps the rate is %d, and %d frames are kept of 10 s", fps, numbers.rate, kept)
		}
	}
}

func TestAHungEncoderOfLargePicturesIsNotTakenForASlowOne(t *testing.T) {
	for _, hung := range []bool{true, false} {
		synctest.Test(t, func(t *testing.T) {
			q, format, buffer := newPictureQueue(false), &pictureFormat{}, newPicturePool().adopt(make([]byte, 1920*1080*3/2))
			for n := 0; !q.put(&picture{pictureInfo{format: format, arrived: time.Now()}, buffer}); n++ {
				if n < 10 || !hung && n%2 == 0 {
					if _, err := q.take(t.Context(), format.asFormat()); err != nil {
						t.Fatal(err)
					}
				}
				time.Sleep(time.Second / 30)
			}
			if q.isMoving() == hung {
				t.Errorf("hung: %t; moving: %t", hung, q.isMoving())
			}
		})
	}
}
