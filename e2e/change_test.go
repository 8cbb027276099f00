package e2e

import (
	"bytes"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func hasSize(size int) func([]stream) bool {
	return func(streams []stream) bool {
		frames := ofType(streams, "video").frames
		return len(frames) > 0 && frames[len(frames)-1].size == size
	}
}

func TestPlayersStayThroughChangesOfSizeAndCodec(t *testing.T) {
	parallel(t)
	other := testkit.Make(t, "-f lavfi -i testsrc=s=176x144:r=15:d=4 -f lavfi -i sine=r=22050:d=4 -c:v msmpeg4v3 -c:a libmp3lame")
	encoded := testkit.Make(t, "-f lavfi -i testsrc=s=160x96:r=15:d=4 -f lavfi -i sine=r=32000:d=4 -c:v libx264 -pix_fmt yuv420p -g 15 -c:a aac")
	soundOnly := testkit.Make(t, "-f lavfi -i sine=r=44100:d=4 -c:a wmav2")
	s := serveNative(t, "")
	stop := s.loop(t, clip(t), "live")
	rtsp := watch(t, overTCP, s.url("rtsp", "live"), decoded+" -autoscale 0")
	mmsh := watch(t, uncut, s.url("mmsh", "live"), copied)
	rtsp.awaitFrames(t, 10, "video", "audio")
	mmsh.awaitFrames(t, 10, "video", "audio")

	for _, next := range []struct {
		path   string
		pixels int
	}{{other, 176 * 144}, {encoded, 160 * 96}, {soundOnly, 0}, {clip(t), 320 * 240}} {
		stop()
		stop = s.loop(t, next.path, "live")
		if next.pixels > 0 {
			rtsp.await(t, "it has the new picture", hasSize(next.pixels*3/2))
		}
		rtsp.awaitFrames(t, 40, "audio")
	}
	mmsh.awaitFrames(t, 10, "video", "audio")
	for _, stream := range rtsp.streams() {
		requireRising(t, stream)
	}
	rtsp.requireClean(t)
	if joins := strings.Count(s.log.String(), "player joined"); joins != 2 {
		t.Errorf("2 players joined %d times", joins)
	}
}

// rewrite returns a copy of a file with its header and frames changed.
func rewrite(t *testing.T, path string, header func(*asf.Header), frame func(asf.Frame) []asf.Frame) string {
	t.Helper()
	in, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	r, err := asf.NewReader(bytes.NewReader(in))
	if err != nil {
		t.Fatal(err)
	}
	h := r.Header().AsBroadcast()
	header(h)
	var out bytes.Buffer
	w, err := asf.NewWriter(&out, h)
	for err == nil {
		var f asf.Frame
		if f, err = r.ReadFrame(); err == nil {
			for _, f := range frame(f) {
				err = errors.Join(err, w.WriteFrame(f))
			}
		}
	}
	if !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	return testkit.WriteFile(t, "rewritten.asf", out.Bytes())
}

func unchanged(f asf.Frame) []asf.Frame { return []asf.Frame{f} }

func TestTheBestBitrateThatIsSentIsTranscoded(t *testing.T) {
	parallel(t)
	path := testkit.Make(t, "-f lavfi -i testsrc=s=320x240:r=10:d=8 -map 0 -map 0 -map 0 -c:v wmv2 -g 10 -s:0 160x120 -s:1 240x180")
	for name, c := range map[string]struct {
		silent uint8
		want   string
	}{"all are sent": {0, "320x240"}, "the best is only declared": {3, "240x180"}} {
		t.Run(name, func(t *testing.T) {
			parallel(t)
			file := rewrite(t, path, func(h *asf.Header) {
				h.Streams[0].Bitrate, h.Streams[1].Bitrate, h.Streams[2].Bitrate = 100_000, 200_000, 300_000
				h.Exclusions = []asf.Exclusion{{Type: asf.ExcludeByBitrate, Streams: []uint16{1, 2, 3}}}
			}, func(f asf.Frame) []asf.Frame {
				return slices.DeleteFunc(unchanged(f), func(f asf.Frame) bool { return f.Stream == c.silent })
			})
			s := serveNative(t, "")
			s.loop(t, file, "live")
			video := ofType(watch(t, overTCP, s.url("rtsp", "live"), decoded).awaitFrames(t, 3, "video"), "video")
			if got := video.facts["dimensions"]; got != c.want {
				t.Errorf("the picture is %s, want %s", got, c.want)
			}
		})
	}
}

func TestPlayersAreToldWhenTheWaitIsOver(t *testing.T) {
	parallel(t)
	s := serveNative(t, "points: {live: {linger: 1s}}")
	stop := s.loop(t, clip(t), "live")
	players := []*ffmpegPlayer{watch(t, overTCP, s.url("rtsp", "live"), decoded), watch(t, uncut, s.url("mmsh", "live"), copied)}
	s.awaitPlayers(t, "live", len(players))
	stop()
	for _, p := range players {
		testkit.Eventually(t, "the player ends", func() bool { return !p.running() })
	}
	s.await(t, "live", "the point is idle", func(p admin.Point) bool { return p.State == admin.Idle && !p.Transcode.Running })
	if p := watch(t, overTCP, s.url("rtsp", "live"), decoded); p.wait(t) == nil || !strings.Contains(p.log.String(), "404 no encoder is sending") {
		t.Error("a new player was not told that no encoder is sending")
	}
}
