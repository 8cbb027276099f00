//go:build slow

package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

func TestPlainHLSPlayersPlayOnThroughAnOutageAndAChange(t *testing.T) {
	parallel(t)
	other := testkit.Make(t, "-f lavfi -i testsrc=s=176x144:r=25:d=4 -f lavfi -i sine=r=32000:d=4 -c:v libx264 -pix_fmt yuv420p -g 25 -bf 3 -c:a aac")
	s := serveNative(t, "")
	stop := s.loop(t, clip(t), "live")
	index := s.url("http", "live/index.m3u8")
	s.awaitHLS(t)
	ffmpeg, vlc := watch(t, fromTheStart, index, decoded+" -autoscale 0"), startVLC(t, index)
	inStep := watch(t, fromTheStart, index, detectors)
	ffmpeg.awaitFrames(t, 10, "video", "audio")
	vlc.awaitProgress(t)
	requireSync(t, inStep, 1)

	stop()
	s.awaitState(t, "live", admin.Waiting)
	time.Sleep(2337 * time.Millisecond) // the outage
	stop = s.loop(t, clip(t), "live")
	requireSync(t, inStep, 2)
	stop()
	s.loop(t, other, "live")
	ffmpeg.await(t, "it has the new picture", hasSize(176*144*3/2))
	ffmpeg.awaitFrames(t, 40, "video", "audio")
	vlc.awaitProgress(t)

	ffmpeg.requireClean(t)
	for _, stream := range ffmpeg.streams() {
		requireRising(t, stream)
		for i := 1; i < len(stream.frames); i++ {
			if hole := stream.frames[i].time - stream.frames[i-1].time; hole > 2 {
				t.Errorf("the %s has a hole of %.2f s", stream.facts["media_type"], hole)
			}
		}
	}
}

func TestHLSViewersAreDemand(t *testing.T) {
	parallel(t)
	s := serveNative(t, fmt.Sprintf(`
users: [{name: viewer, password: secret, can: [play]}]
points:
  live: {source: %q, connect: on_demand, transcode: {when: on_demand, audio: {codec: opus}}}`, clip(t)))
	if p := s.point(t, "live"); p.State != admin.Idle || p.Transcode.Running {
		t.Fatalf("with no viewer the point is %+v", p)
	}
	s.log.Await(t, "transcoding engine chosen")
	ffmpeg := watch(t, fromTheStart, strings.Replace(s.url("http", "live/index.m3u8"), "://", "://viewer:secret@", 1), decoded)
	ffmpeg.awaitFrames(t, 13*25, "video", "audio") // both would stop after 10 s
	ffmpeg.requireClean(t)
	if log := s.log.String(); strings.Contains(log, "stops until a player asks") {
		t.Error("the viewer did not count")
	}
	if players := s.point(t, "live").Players; len(players) != 1 || players[0].Protocol != "hls" || !strings.HasPrefix(players[0].Agent, "Lavf") {
		t.Errorf("the players are %+v", players)
	}
}
