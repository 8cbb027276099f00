package e2e

import (
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

const (
	headerOnlyFile = "audioscan-wma-live.wma"
	protectedFile  = "fate-wmv_drm.wmv"
)

func TestProtectedStreamIsNamedToRTSPPlayers(t *testing.T) {
	parallel(t)
	s := serveNative(t, "")
	s.loop(t, testkit.Shared(t, "asf/"+protectedFile), "drm")
	player := watch(t, overTCP, s.url("rtsp", "drm"), decoded)
	if player.wait(t) == nil || !strings.Contains(player.log.String(), "protected by DRM") {
		t.Error("the player was not told of the DRM")
	}
	s.await(t, "drm", "the API names both tracks", func(p admin.Point) bool {
		problems := strings.Join(p.Transcode.Problems, "\n")
		return strings.Contains(problems, "(wmv3) is protected by DRM") && strings.Contains(problems, "(wmavoice) is protected by DRM")
	})
}
