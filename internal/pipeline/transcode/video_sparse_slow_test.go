//go:build slow

package transcode

import (
	"bytes"
	"context"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

// showSlides gives a transcoder a source with no sound, which stays alive until the test ends.
func showSlides(t *testing.T, format *bridge.Format, slides []*bridge.Packet) (*bridge.Source, *Transcoder) {
	point := bridge.NewPoint("live", bridge.PointOptions{})
	t.Cleanup(point.Close)
	source, err := point.Claim(bridge.Peer{})
	if err != nil || source.SetFormat(format) != nil || source.Write(slides...) != nil {
		t.Fatal("the point takes no slides")
	}
	go func() {
		for t.Context().Err() == nil && source.Write() == nil {
			sleep.For(t.Context(), gapPoll)
		}
	}()
	opts := nativeOptions(t)
	opts.Settings.When, opts.Settings.Video.KeyframeInterval = config.WhenOnDemand, time.Second
	transcoder := New(point.Stream(), opts)
	t.Cleanup(transcoder.Close)
	return source, transcoder
}

// readGOP returns the next keyframe, and the frames up to the one after it.
func readGOP(ctx context.Context, t *testing.T, reader *bridge.Reader) (gop []*bridge.Packet) {
	t.Helper()
	for {
		batch, err := reader.Read(ctx)
		if err != nil {
			t.Fatal(err)
		}
		for _, p := range batch.Packets {
			if p.Key && gop != nil {
				return gop
			} else if p.Key || gop != nil {
				gop = append(gop, p)
			}
		}
	}
}

func TestAViewerWhoJoinsBetweenSlidesGetsTheLatestAndThenTheNext(t *testing.T) {
	for _, c := range []struct {
		name, options string
		sent, width   int
	}{
		{"wmv2", "-c:v wmv2 -q:v 2", 3, 64},
		{"anamorphic", "-c:v wmv2 -q:v 2 -aspect 2", 3, 96},
		{"interlaced", "-c:v mpeg4 -q:v 2 -flags +ildct", 3, 64},
		{"H.264", "-c:v libx264 -bf 0", 3, 64},
		{"H.264 that may reorder", "-c:v libx264 -x264-params bframes=2:b-adapt=0:keyint=2:min-keyint=2", 1, 64},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			format, slides := makeSlides(t, "4", c.options)
			source, transcoder := showSlides(t, format, slides[:c.sent])
			began := time.Now()
			time.Sleep(gapAfter + 3*gapPoll) // the pause that is under test
			reader, ctx := join(t, transcoder)
			gop := readGOP(ctx, t, reader)
			if luma := decodeGOP(t, gop); len(gop) < 4 || len(luma) != len(gop)*c.width*48 || !isSlide(luma, c.sent-1) {
				t.Fatalf("%d frames decode to %d bytes, from %v on", len(gop), len(luma), luma[:min(len(luma), 4)])
			}
			next := slides[c.sent]
			next.Time = time.Since(began)
			if err := source.Write(next); err != nil {
				t.Fatal(err)
			}
			for c.sent > 1 && !isSlide(decodeGOP(t, gop), c.sent) { // one that reorders is due two frames on
				gop = readGOP(ctx, t, reader)
			}
		})
	}
}

func TestH264IsPassedThroughAgainAfterItsPicturesWereOnlyLate(t *testing.T) {
	format, frames := makeSlides(t, "2000", "-c:v libx264 -bf 0 -g 8")
	source, transcoder := showSlides(t, format, frames[:3])
	time.Sleep(gapAfter + 3*gapPoll) // the delay that is under test
	reader, ctx := join(t, transcoder)
	isOriginal := func(gop []*bridge.Packet) bool {
		return len(gop) == 8 && bytes.HasSuffix(gop[1].Data, frames[1].Data[4:])
	}
	gop := readGOP(ctx, t, reader)
	if isOriginal(gop) {
		t.Fatal("no picture is repeated")
	}
	go func() {
		for _, frame := range frames[3:] {
			if source.Write(frame) != nil || !sleep.For(ctx, 20*time.Millisecond) {
				return
			}
		}
	}()
	for !isOriginal(gop) {
		gop = readGOP(ctx, t, reader)
	}
}
