//go:build slow

package transcode

// These tests hold what has changed between versions of FFmpeg. See testkit.Engine
// for how to run them on another.

import (
	"fmt"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestEachEncoderKeepsTheBitrateAtAnyFrameRate(t *testing.T) {
	const seconds, want = 6, 600_000
	paths := make(map[int]string)
	for _, rate := range []int{5, 25, 50} {
		paths[rate] = testkit.Make(t, fmt.Sprintf("-f lavfi -i testsrc2=s=320x240:r=%d:d=%d,noise=alls=10:allf=t -c:v wmv2 -q:v 3", rate, seconds))
	}
	forEachEncoder(t, func(t *testing.T, opts Options) {
		opts.Settings.Video.Bitrate = want
		for rate, path := range paths {
			in, out := transcodePictures(t, opts, path)
			requireSameTimes(t, in, out)
			if got := 8 * len(joinData(out)) / seconds; got < want*3/4 || got > want*5/4 {
				t.Errorf("at %d frames a second the video has %d b/s", rate, got)
			}
		}
	})
}
