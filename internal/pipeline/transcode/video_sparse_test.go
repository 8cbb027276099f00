package transcode

import (
	"bytes"
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

// makeSlides returns count pictures of 64x48 that get brighter, at 25 a second.
func makeSlides(t *testing.T, count, options string) (*bridge.Format, []*bridge.Packet) {
	return readPackets(t, testkit.Make(t, "-f lavfi -i color=s=64x48:r=25,geq=lum=40+mod(N\\,8)*20:cb=128:cr=128 -frames:v "+count+" "+options))
}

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

// join returns a reader of a transcoder's output, and a context for its reads.
func join(t *testing.T, transcoder *Transcoder) (*bridge.Reader, context.Context) {
	ctx := testkit.Context(t)
	stream, err := transcoder.Open(ctx)
	if err != nil {
		t.Fatal(err)
	}
	reader, err := stream.Subscribe(bridge.ReaderOptions{Persistent: true})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(reader.Close)
	return reader, ctx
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

// decodeGOP returns the luma of each picture in turn.
func decodeGOP(t *testing.T, gop []*bridge.Packet) []byte {
	path := testkit.WriteFile(t, "gop.h264", joinData(gop))
	return testkit.Run(t, "ffmpeg", slices.Concat(strings.Fields("-v error -i"), []string{path}, strings.Fields("-vf extractplanes=y -f rawvideo -"))...)
}

func isSlide(luma []byte, n int) bool {
	return len(luma) > 0 && !slices.ContainsFunc(luma, func(y byte) bool { return int(y) < 36+n*20 || int(y) > 44+n*20 })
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

func TestASeekToBetweenTheSlidesOfAFileStartsWithTheOneOnScreen(t *testing.T) {
	const start = 20 * time.Second
	for _, fed := range []int{3, 4} { // the next slide may have yet to be read
		format, slides := makeSlides(t, "4", "-c:v wmv2 -q:v 2")
		slides[3].Time = time.Minute
		out, ctx := &collector{}, testkit.Context(t)
		pass, err := NewPass(format, nativeOptions(t), out)
		if err != nil {
			t.Fatal(err)
		}
		for _, p := range slides[:fed] {
			_ = pass.Write(ctx, p) // it fails only when ctx ends, which Run reports
		}
		pass.End()
		err = pass.Run(ctx, start)
		if got := out.track(trackIDs[bridge.Video]); err != nil || len(got) != fed-2 || got[0].Time != start || !isSlide(decodeGOP(t, got[:1]), 2) {
			t.Errorf("of %d slides, %d come out: %v", fed, len(got), err)
		}
	}
}
