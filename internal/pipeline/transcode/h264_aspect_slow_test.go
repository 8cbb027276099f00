//go:build slow

package transcode

import (
	"bytes"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestPassedThroughVideoStatesTheContainersPixelAspect(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ encoding, aspect, want string }{
		"square in the SPS":     {"-profile:v baseline", "16:9", "4:3"},
		"unstated in the SPS":   {"-vf setsar=0", "16:9", "4:3"},
		"another in the SPS":    {"-vf setsar=7/5", "16:9", "4:3"},
		"square in the header":  {"-vf setsar=4/3", "4:3", "1:1"},
		"interlaced, in 4:4:4":  {"-pix_fmt yuv444p -flags +ildct", "2:1", "3:2"},
		"with SPS in each unit": {"-x264-params repeat-headers=1 -g 1", "1:1", "3:4"},
	} {
		t.Run(name, func(t *testing.T) {
			encoded := testkit.Make(t, "-f lavfi -i testsrc=s=160x120:r=10:d=1 -c:v libx264 -bf 0 -pix_fmt yuv420p "+c.encoding)
			path := testkit.Make(t, "-i "+encoded+" -c copy -map_metadata -1 -aspect "+c.aspect)
			_, pictures := transcodePictures(t, nativeOptions(t), path)
			out := testkit.WriteFile(t, "out.h264", joinData(pictures))

			shapes := testkit.Run(t, "ffprobe", "-v", "error", "-show_entries", "frame=sample_aspect_ratio", "-of", "default=nw=1", out)
			if n := bytes.Count(shapes, []byte("="+c.want+"\n")); n != 10 {
				t.Errorf("want 10 pictures with pixels of %s, and got:\n%s", c.want, shapes)
			}
			decode := func(path string) []byte {
				return testkit.Run(t, "ffmpeg", strings.Fields("-v error -i "+path+" -f rawvideo -")...)
			}
			if !bytes.Equal(decode(out), decode(encoded)) {
				t.Error("the pictures have changed")
			}
		})
	}
}
