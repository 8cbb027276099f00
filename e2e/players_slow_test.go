//go:build slow

package e2e

import (
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/service/admin"
)

// MPlayer gives up on a silent connection after 20 s, and VLC after 2 or 10.
func TestRealPlayersPlayAndSitOutAnOutage(t *testing.T) {
	parallel(t)
	s := serveNative(t, "")
	stop := s.loop(t, clip(t), "live")
	rtsp, mmsh := s.url("rtsp", "live"), s.url("mmsh", "live")
	players := []thirdParty{
		startFFmpeg(t, overUDP, rtsp), startVLC(t, rtsp), startGStreamer(t, rtsp, "tcp"), startGStreamer(t, rtsp, "udp"),
		startFFmpeg(t, uncut, mmsh), startVLC(t, mmsh), startMPlayer(t, mmsh),
	}
	for _, p := range players {
		p.awaitProgress(t)
	}

	stop()
	began := time.Now()
	s.await(t, "live", "the outage is over", func(p admin.Point) bool {
		if len(p.Players) != len(players) {
			t.Fatalf("%v into the outage, these players are left: %v", time.Since(began), p.Players)
		}
		return time.Since(began) > 23*time.Second
	})
	s.loop(t, clip(t), "live")
	for _, p := range players {
		p.awaitProgress(t)
	}
	if joins := strings.Count(s.log.String(), "player joined"); joins != len(players) {
		t.Errorf("%d players joined %d times", len(players), joins)
	}
}
