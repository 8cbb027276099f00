package e2e

import (
	"bytes"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v4"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/mpeg4audio"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// decodeEmbedded runs input through the embedded FFmpeg.
func decodeEmbedded(t *testing.T, input []byte, args string) []byte {
	t.Helper()
	cmd := embedded(t, "-v error -nostdin "+args)
	var complaints bytes.Buffer
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &complaints
	out, err := cmd.Output()
	if err != nil || complaints.Len() > 0 {
		t.Fatalf("decoding: %v\n%s", err, &complaints)
	}
	return out
}

// This is the one end-to-end test that needs nothing but Go.
// It is not parallel, since among many tests its engines could start so slowly as to count as hung.
func TestTheDemoPlaysWithNothingInstalled(t *testing.T) {
	demo := newProcess(t, needsEmbedded(t), append([]string{"demo"}, anyPorts...)...)
	demo.Env = append(os.Environ(), "PATH=")
	s := launch(t, demo)
	testkit.Eventually(t, "the demo is ready", func() bool { return strings.Contains(strings.ToLower(s.log.String()), "ready. ") })
	requireText(t, s.log.String(), s.url("rtsp", "live"), s.url("mmsh", "live"), "engine=embedded", "ffmpeg is not installed")

	player, err := testkit.PlayRTSP(t, s.url("rtsp", "live"), gortsplib.TransportTCP)
	if err != nil {
		t.Fatal(err)
	}
	if tally := s.point(t, "live").Plugins[0]; tally.Metrics["keyframes"] == 0 {
		t.Errorf("the demo's plugin is %+v", tally)
	}
	const seconds = 5
	sound := player.Await(t, "audio", seconds*48000/1024).Frames
	pictures := player.Await(t, "video", 1).Frames

	var annexB []byte
	for _, f := range pictures {
		annexB = append(append(annexB, 0, 0, 1), bytes.Join(f.Units, []byte{0, 0, 1})...)
	}
	brightness := decodeEmbedded(t, annexB, "-f h264 -i pipe:0 -vsync passthrough -vf scale=1:1:flags=area -pix_fmt gray -f rawvideo pipe:1")
	var adts mpeg4audio.ADTSPackets
	for _, f := range sound {
		adts = append(adts, &mpeg4audio.ADTSPacket{Type: mpeg4audio.ObjectTypeAACLC, SampleRate: 48000, ChannelConfig: 2, AU: f.Units[0]})
	}
	encoded, err := adts.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	samples := decodeEmbedded(t, encoded, "-f aac -i pipe:0 -ac 1 -f s8 pipe:1")
	if len(brightness) != len(pictures) || len(samples) != 1024*len(sound) {
		t.Fatalf("%d of %d pictures were decoded, and %d samples of %d frames", len(brightness), len(pictures), len(samples), len(sound))
	}

	// The first flash after the cached frames, and the first beep near it.
	const white = 225
	flash := time.Duration(math.MaxInt64)
	for i := 1; i < len(pictures); i++ {
		if brightness[i] > white && brightness[i-1] <= white && pictures[i].Time > time.Second {
			flash = min(flash, pictures[i].Time)
		}
	}
	from := 1024 * max(slices.IndexFunc(sound, func(f testkit.RTPFrame) bool { return f.Time > flash-time.Second }), 0)
	loud := from + slices.IndexFunc(samples[from:], func(sample byte) bool { return int8(sample) > 12 })
	if loud < from {
		t.Fatal("there is no beep")
	}
	beep := sound[loud/1024].Time + time.Duration(loud%1024)*time.Second/48000
	if (beep - flash).Abs().Seconds() > maxSyncError {
		t.Errorf("the flash is at %v, and the beep at %v", flash, beep)
	}
}
