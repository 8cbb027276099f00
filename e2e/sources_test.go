package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/bluenviron/gortsplib/v4"

	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

func (s *server) awaitState(t testing.TB, point string, state admin.State) {
	t.Helper()
	s.await(t, point, "the point is "+string(state), func(p admin.Point) bool { return p.State == state })
}

// playsByRTSP has ffmpeg decode pictures and sound of a point.
func (s *server) playsByRTSP(t *testing.T, point string) {
	t.Helper()
	s.awaitState(t, point, admin.Live)
	player := watch(t, overTCP, s.url("rtsp", point), decoded)
	defer player.kill()
	player.awaitFrames(t, 10, "video", "audio")
}

func TestAPlayerStaysWhileAFallbackComesAndGoes(t *testing.T) {
	parallel(t)
	s := serveNative(t, fmt.Sprintf("points: {live: {linger: 0, fallback: %q}}", testkit.WriteFile(t, "talk.wmv", demo.Talk)))
	s.awaitState(t, "live", admin.Fallback)
	player, err := testkit.PlayRTSP(t, s.url("rtsp", "live"), gortsplib.TransportTCP)
	if err != nil {
		t.Fatal(err)
	}
	playsOn := func(state admin.State, title string) {
		t.Helper()
		s.await(t, "live", "the point shows "+title, func(p admin.Point) bool { return p.State == state && p.Title == title })
		player.Await(t, "video", len(player.Track("video").Frames)+15)
		player.Await(t, "audio", len(player.Track("audio").Frames)+15)
	}
	stop := s.loop(t, clip(t), "live")
	playsOn(admin.Live, "wmbridge demo")
	stop()
	playsOn(admin.Fallback, "wmbridge captions demo")
}

func TestAnEdgePullsWithItsLoginOnlyWhileSomeoneWatches(t *testing.T) {
	parallel(t)
	origin := serve(t, fmt.Sprintf("users: [{name: edge, password: 's:cret', can: [play]}]\npoints: {hall: {source: %q, transcode: {when: never}}}", clip(t)))
	edge := serve(t, fmt.Sprintf("points: {live: {source: 'mmsh://edge:s%%3Acret@%s/hall', connect: on_demand, transcode: {when: never}}}", origin.http))
	origin.awaitState(t, "hall", admin.Live)
	if p := edge.point(t, "live"); p.State != admin.Idle {
		t.Fatalf("with no player the edge is %+v", p)
	}
	requireText(t, mustRun(t, "probe", edge.url("mmsh", "live")), "wmv2")
	origin.awaitPlayers(t, "hall", 1)
	if _, state := edge.get(t, "/api/points"); strings.Contains(string(state)+edge.log.String(), "cret") {
		t.Errorf("the password shows in the log or in %s", state)
	}
	origin.awaitPlayers(t, "hall", 0)
}
