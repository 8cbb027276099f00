package transcode

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// makeSlides returns count pictures of 64x48 that get brighter, at 25 a second.
func makeSlides(t *testing.T, count, options string) (*bridge.Format, []*bridge.Packet) {
	return readPackets(t, testkit.Make(t, "-f lavfi -i color=s=64x48:r=25,geq=lum=40+mod(N\\,8)*20:cb=128:cr=128 -frames:v "+count+" "+options))
}

// join returns a reader of a transcoder's output, and a context for its reads.
func join(t *testing.T, transcoder *Transcoder) (*bridge.Reader, context.Context) {
	ctx := testkit.Context(t)
	stream, err := transcoder.Open(ctx, Variant{})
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

// decodeGOP returns the luma of each picture in turn.
func decodeGOP(t *testing.T, gop []*bridge.Packet) []byte {
	path := testkit.WriteFile(t, "gop.h264", joinData(gop))
	return testkit.Run(t, "ffmpeg", slices.Concat(strings.Fields("-v error -i"), []string{path}, strings.Fields("-vf extractplanes=y -f rawvideo -"))...)
}

func isSlide(luma []byte, n int) bool {
	return len(luma) > 0 && !slices.ContainsFunc(luma, func(y byte) bool { return int(y) < 36+n*20 || int(y) > 44+n*20 })
}

func TestASeekToBetweenTheSlidesOfAFileStartsWithTheOneOnScreen(t *testing.T) {
	const start = 20 * time.Second
	for _, fed := range []int{3, 4} { // the next slide may have yet to be read
		format, slides := makeSlides(t, "4", "-c:v wmv2 -q:v 2")
		slides[3].Time = time.Minute
		out, ctx := &collector{}, testkit.Context(t)
		pass, err := NewFileTranscoder(format, nativeOptions(t), out)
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
