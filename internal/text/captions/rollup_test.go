package captions

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func unfiltered(next bridge.Sink) bridge.Sink { return next }

// elementary is a sink that joins its packets.
type elementary struct{ bytes.Buffer }

func (*elementary) SetFormat(*bridge.Format) {}
func (*elementary) End()                     {}

func (e *elementary) Publish(packets ...*bridge.Packet) {
	for _, p := range packets {
		e.Write(p.Data)
	}
}

// screens shows cues on 20 s of H.264, and returns what ffmpeg makes of them.
func screens(t *testing.T, fps int, cues ...string) []testkit.Screen {
	video := testkit.Run(t, "ffmpeg", strings.Fields(fmt.Sprintf(
		"-v error -f lavfi -i color=s=32x32:r=%d:d=20 -c:v libx264 -bf 0 -x264-params aud=1 -f h264 -", fps))...)
	c, out := New(Options{Filter: unfiltered}), &elementary{}
	in := c.Video(out)
	in.SetFormat(&bridge.Format{Tracks: []bridge.Track{{ID: 1, Kind: bridge.Video, Codec: "h264"}}})
	delimiter := []byte{0, 0, 0, 1, 9}
	for i, frame := range bytes.Split(video, delimiter)[1:] {
		// Each comes while the last is still being shown.
		if i%fps == 0 && i/fps < len(cues) {
			c.Add(0, 5*time.Second, cues[i/fps])
		}
		in.Publish(&bridge.Packet{Track: 1, Time: time.Duration(i) * time.Second / time.Duration(fps), Data: append(delimiter[:5:5], frame...)})
	}
	path := testkit.WriteFile(t, "captioned.h264", out.Bytes())
	testkit.Run(t, "ffmpeg", "-v", "error", "-i", path, "-c", "copy", path+".mp4") // to give it times
	return testkit.ClosedCaptions(t, path+".mp4")
}

func TestFFmpegReadsTheRollUpAtAnyFrameRate(t *testing.T) {
	for _, fps := range []int{2, 15, 25, 60} {
		got := screens(t, fps, "The council will now hear public comment on item seven.", "Grüße, señor: 5½ ♪♪ Ça «va» да")
		const want = "The council will now hear public|comment on item seven.|Grüße, señor: 5½ ♪♪ Ça «va» ██"
		if text := testkit.RolledUp(got); text != want || len(got[len(got)-1].Lines) != 3 {
			t.Errorf("at %d fps ffmpeg shows %v", fps, got)
		}
	}
}

func TestAFloodOfCuesKeepsTheLatestLines(t *testing.T) {
	c := New(Options{Filter: unfiltered})
	c.Video(&elementary{}).SetFormat(&bridge.Format{Tracks: []bridge.Track{{ID: 1, Codec: "h264"}}})
	for i := range 2 * maxWaitingLines {
		c.Add(0, 0, fmt.Sprint(i))
	}
	if lines := c.rollUps[0].lines; len(lines) != maxWaitingLines || string(lines[0].text) != fmt.Sprint(maxWaitingLines) {
		t.Errorf("%d lines wait, from %q", len(lines), string(lines[0].text))
	}
}
