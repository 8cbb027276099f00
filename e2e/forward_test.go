package e2e

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/forward"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

// frameHashes returns the MD5 of each video frame that ffmpeg copies from an input.
func frameHashes(t *testing.T, input string, limit ...string) (hashes []string) {
	out := testkit.Run(t, "ffmpeg", slices.Concat([]string{"-v", "error", "-i", input, "-an", "-c", "copy"}, limit, []string{"-f", "framemd5", "-"})...)
	for line := range strings.Lines(string(out)) {
		if fields := strings.Fields(line); !strings.HasPrefix(line, "#") {
			hashes = append(hashes, strings.TrimSuffix(fields[5], ","))
		}
	}
	return hashes
}

func TestTheExampleOriginFeedsBothEdgesTheOriginalFrames(t *testing.T) {
	parallel(t)
	example := func(name string, addresses ...string) *server {
		text, err := os.ReadFile(filepath.Join(testkit.Root(t), "examples", "edges", name))
		if err != nil {
			t.Fatal(err)
		}
		return serveNative(t, strings.NewReplacer(addresses...).Replace(string(text)))
	}
	pushed := example("pushed.yaml")
	origin := example("origin.yaml", "127.0.0.1:8081", pushed.http)
	pulling := example("pulling.yaml", "127.0.0.1:8080", origin.http)
	stop := origin.loop(t, clip(t), "live")
	pushed.playsByRTSP(t, "live")
	twice := strings.Repeat(strings.Join(frameHashes(t, clip(t)), ""), 2)
	for _, edge := range []*server{pushed, pulling} {
		if got := frameHashes(t, edge.url("mmsh", "live"), "-frames:v", "30"); len(got) != 30 || !strings.Contains(twice, strings.Join(got, "")) {
			t.Errorf("an edge has the frames %q", got)
		}
	}
	stop()
	origin.loop(t, testkit.WriteFile(t, "talk.wmv", demo.Talk), "live")
	pushed.await(t, "live", "the edge has the new stream", func(p admin.Point) bool { return p.Title == "wmbridge captions demo" })
	if f := origin.point(t, "live").Forward[0]; f.State != forward.Sending || f.Failures > 0 || strings.Contains(f.URL+origin.log.String(), "change-me") {
		t.Errorf("the forwarder is %+v", f)
	}

	pushed.killed.Store(true)
	pushed.kill()
	origin.await(t, "live", "the origin misses its edge", func(p admin.Point) bool { return p.Forward[0].State == forward.Down })
	_, port, _ := net.SplitHostPort(pushed.http)
	again := launch(t, newProcess(t, binary, slices.Concat([]string{"serve"}, anyPorts, []string{"--http", port})...))
	again.awaitState(t, "live", admin.Live)
}

func TestFFmpegAsAnRTSPServerGetsTheTranscodeAgainAndAgain(t *testing.T) {
	parallel(t)
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	l.Close()
	url := fmt.Sprintf("rtsp://%s/there", l.Addr())
	s := serveNative(t, fmt.Sprintf("points: {live: {source: %q, forward: %q, transcode: {when: on_demand}}}", clip(t), url))
	for range 2 {
		frames := string(testkit.Run(t, "ffmpeg", "-v", "error", "-xerror", "-rtsp_flags", "listen", "-i", url, "-t", "3", "-vsync", "passthrough", "-f", "framemd5", "-"))
		if strings.Count(frames, "\n0,") < 25 || strings.Count(frames, "\n1,") < 45 {
			t.Errorf("ffmpeg has decoded %s", frames)
		}
		s.await(t, "live", "the loss is seen", func(p admin.Point) bool { return p.Forward[0].State == forward.Down && len(p.Players) == 0 })
	}
}
