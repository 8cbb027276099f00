package transcode

// These tests hold what has changed between versions of FFmpeg. See testkit.Engine
// for how to run them on another.

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/dev/testkit/longrun"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
)

// forEachEncoder runs test with each software H.264 encoder that the engine has. Most builds
// of FFmpeg have only one of the two, so .ci/other-ffmpeg runs these tests on a build of each kind.
func forEachEncoder(t *testing.T, test func(*testing.T, Options)) {
	t.Parallel()
	var lacking []error
	encoders := []string{ffmpeg.X264, ffmpeg.OpenH264}
	for _, encoder := range encoders {
		opts := nativeOptions(t)
		opts.Settings.Video.Encoder = encoder
		if _, err := Prepare(t.Context(), opts.Engines, opts.Settings); err != nil {
			lacking = append(lacking, err)
			continue
		}
		t.Run(encoder, func(t *testing.T) { test(t, opts) })
	}
	if len(lacking) == len(encoders) {
		t.Fatal(errors.Join(lacking...))
	}
}

func requireSameTimes(t *testing.T, in, out []*bridge.Packet) {
	t.Helper()
	if !slices.EqualFunc(in, out, func(a, b *bridge.Packet) bool { return a.Time == b.Time }) {
		t.Fatalf("%d pictures went in, and %d came out, or their times differ", len(in), len(out))
	}
}

func TestInterlacedVideoIsDeinterlacedFromItsFirstFrame(t *testing.T) {
	path := testkit.Make(t, "-f lavfi -i testsrc=s=320x240:r=50:d=1,scroll=h=0.02,interlace=lowpass=off -c:v mpeg4 -q:v 2 -flags +ildct+ilme")
	forEachEncoder(t, func(t *testing.T, opts Options) {
		in, out := transcodePictures(t, opts, path)
		requireSameTimes(t, in, out)
		verdicts := testkit.Run(t, "ffmpeg", "-v", "error", "-i", testkit.WriteFile(t, "out.h264", joinData(out)),
			"-vf", "idet,metadata=print:key=lavfi.idet.single.current_frame:file=-", "-f", "null", "-")
		judged, combed := bytes.Count(verdicts, []byte("current_frame=")), bytes.Count(verdicts, []byte("ff\n")) // tff or bff
		if judged != len(out) || combed > judged/5 {
			t.Errorf("%d of %d pictures are combed", combed, judged)
		}
	})
}

func TestNoEncoderHoldsAPictureUntilTheNext(t *testing.T) {
	forEachEncoder(t, func(t *testing.T, opts Options) {
		s := newStudio(t)
		s.opts.Settings.Video = opts.Settings.Video
		s.start(t)
		for _, at := range []time.Duration{time.Second, 1007 * time.Millisecond, time.Minute} {
			s.Publish(&bridge.Packet{Track: longrun.Video, Time: at, Key: true, Data: s.picture})
			testkit.Eventually(t, "the picture of "+at.String()+" is out", func() bool {
				s.viewer.mu.Lock()
				defer s.viewer.mu.Unlock()
				return slices.Contains(s.viewer.pictures, at)
			})
		}
	})
}

func TestAMissingDecoderIsToldFromOtherFailures(t *testing.T) {
	t.Parallel()
	format, packets := readPackets(t, testkit.Make(t, "-f lavfi -i testsrc=s=32x32:r=10:d=1 -c:v wmv2"))
	format.Header = bytes.ReplaceAll(format.Header, []byte("WMV2"), []byte("QXZ9"))
	if _, err := runPass(t, nativeOptions(t), format, packets); err == nil || !strings.Contains(err.Error(), "no decoder for the video codec") {
		t.Errorf("an unknown codec gives %v", err)
	}

	// FFmpeg knows this codec, and package asf does not.
	format, packets = readPackets(t, testkit.Make(t, "-f lavfi -i testsrc=s=32x32:r=10:d=9 -c:v ffv1"))
	opts := nativeOptions(t)
	opts.Settings.Video.Encoder = "aac"
	if _, err := runPass(t, opts, format, packets); err == nil || !strings.Contains(err.Error(), "the ffmpeg engine died") {
		t.Errorf("an encoder that fails gives %v", err)
	}
}
