package servertest

import (
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/rawclient"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

// reloadDelay is the longest that the server takes to notice a change to its settings file.
const reloadDelay = time.Second + time.Millisecond

func TestAFileWithNoKeysStartsAServerAndIsNotReloaded(t *testing.T) {
	run(t, "", func(t *testing.T, s *testServer) {
		const refusal = "the file holds no settings"
		s.edit(noTranscode + "points: {live: }")
		time.Sleep(reloadDelay)
		if s.point("live").Name == "" {
			t.Fatal("the point was not added")
		}

		const commentOnly = "# points: {live: }\n"
		s.edit(commentOnly)
		time.Sleep(reloadDelay)
		requireText(t, s.log.String(), refusal)
		requireText(t, s.reload(422, commentOnly).Body, refusal)
		if s.point("live").Name == "" {
			t.Error("the point is gone")
		}
	})
}

func TestAChangedFileWaitsForTheAPIWhenReloadOnChangeIsOff(t *testing.T) {
	const manual = noTranscode + "reload_on_change: false\n"
	run(t, manual, func(t *testing.T, s *testServer) {
		s.edit(manual + "points: {live: }")
		time.Sleep(time.Minute)
		if s.point("live").Name != "" {
			t.Error("the point was added unasked")
		}
		s.reload(200, manual+"points: {live: }")
		if s.point("live").Name == "" {
			t.Error("the point was not added")
		}
	})
}

func TestAReloadDisconnectsOnlyThePointThatItRemoves(t *testing.T) {
	run(t, noTranscode+"points: {same: , changed: , removed: }", func(t *testing.T, s *testServer) {
		gone := make(map[string]func() bool)
		for _, point := range []string{"same", "changed", "removed"} {
			s.push("/"+point, "")
			player := s.Dial(t, 2, "http")
			player.Want(200, "GET", "/"+point, rawclient.AsPlay)
			gone[point] = watchClose(player.In)
		}
		s.reload(200, noTranscode+"points: {same: , changed: {linger: 5s}}")
		for point, closed := range gone {
			if live := s.point(point).State == admin.Live; live != (point != "removed") || closed() == live {
				t.Errorf("the point %q is live: %t, and its player is gone: %t", point, live, closed())
			}
		}
	})
}

func TestAReloadedLingerTimesTheNextOutage(t *testing.T) {
	run(t, noTranscode+"points: {live: {linger: 10m}}", func(t *testing.T, s *testServer) {
		encoder := s.push("/live", "")
		s.reload(200, noTranscode+"points: {live: {linger: 45s}}")
		encoder.Close()
		happensAfter(t, 45*time.Second, "the point is idle", func() bool { return s.point("live").State == admin.Idle })
	})
}

func TestAReloadedLimitOnPointsHoldsForNewOnes(t *testing.T) {
	run(t, noTranscode+"limits: {points: 1}", func(t *testing.T, s *testServer) {
		s.push("/first", "")
		s.Dial(t, 1, "http").Want(503, "POST", "/second", rawclient.AsPushSetup)
		s.reload(200, noTranscode+"limits: {points: 2}")
		s.Dial(t, 1, "http").Want(204, "POST", "/second", rawclient.AsPushSetup)
		s.Dial(t, 1, "http").Want(503, "POST", "/third", rawclient.AsPushSetup)
	})
}
