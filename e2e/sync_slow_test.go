//go:build slow

package e2e

import (
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/service/admin"
)

func TestFlashAndBeepStayTogether(t *testing.T) {
	serveOnEachEngine(t, func(t *testing.T, s *server) {
		stop := s.loop(t, clip(t), "live")
		first := watch(t, overTCP, s.url("rtsp", "live"), detectors)
		requireSync(t, first, 1)

		time.Sleep(700 * time.Millisecond) // into the middle of a group of pictures
		late := watch(t, overUDP, s.url("rtsp", "live"), detectors)
		requireSync(t, late, 5) // across the seam of the loop

		stop()
		s.await(t, "live", "the point waits", func(p admin.Point) bool { return p.State == admin.Waiting })
		time.Sleep(1337 * time.Millisecond) // an outage that fits no frame
		s.loop(t, clip(t), "live")
		requireSync(t, first, 3)
		requireSync(t, late, 1)
		first.requireClean(t)
		requireRising(t, ofType(first.streams(), "video"))
	})
}
