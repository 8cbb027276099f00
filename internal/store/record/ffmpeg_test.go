package record

import (
	"math"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

const clipArgs = "-f lavfi -i testsrc=s=96x64:r=10:d=12 -f lavfi -i sine=d=12:r=22050 -c:v wmv2 -g 20 -sc_threshold 1000000000 -c:a wmav2 -b:a 32k"

func probe(t *testing.T, path string, args ...string) []string {
	t.Helper()
	return strings.Fields(string(testkit.Run(t, "ffprobe", append(args, "-v", "error", "-of", "csv=p=0", path)...)))
}

// hashes returns the stream and a hash of each frame that FFmpeg finds.
func hashes(t *testing.T, path string) []string {
	t.Helper()
	lines := probe(t, path, "-fflags", "+noparse+nofillin", "-show_data_hash", "crc32", "-show_entries", "packet=stream_index,data_hash")
	return slices.DeleteFunc(lines, func(line string) bool { return !strings.Contains(line, "CRC32") })
}

func TestFFmpegSeeksByTheIndex(t *testing.T) {
	t.Parallel()
	path := load(testkit.Make(t, clipArgs)).record(t, Options{})[0]
	seconds := func(line string) float64 {
		s, err := strconv.ParseFloat(strings.Split(line, ",")[0], 64)
		check(t, err)
		return s
	}
	if got := seconds(probe(t, path, "-show_entries", "format=duration")[0]); math.Abs(got-12) > 0.3 {
		t.Errorf("12 s last %v s", got)
	}
	for target, want := range map[string]float64{"7.5": 6, "11.5": 10} {
		first := probe(t, path, "-select_streams", "v", "-read_intervals", target+"%+#1", "-show_entries", "packet=pts_time,flags")[0]
		if math.Abs(seconds(first)-want) > 0.2 || !strings.Contains(first, "K") {
			t.Errorf("seeking to %s s finds %s", target, first)
		}
	}
	cmd := exec.CommandContext(testkit.Context(t), testkit.Tool(t, "ffmpeg"), "-v", "debug", "-xerror", "-ss", "7.5", "-i", path, "-f", "null", "-")
	if out, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(out), "pktnum:") {
		t.Errorf("FFmpeg did not decode by way of the index: %v\n%s", err, out)
	}
}
