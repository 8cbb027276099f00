package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// pictureBytes is the size of a decoded frame.
func pictureBytes(width, height int) int { return width * height * 3 / 2 }

// awaitIndex waits until the index of the point "live" lists these resolutions, and returns it.
func (s *server) awaitIndex(t *testing.T, resolutions ...string) (index string) {
	t.Helper()
	testkit.Eventually(t, fmt.Sprint("the index lists ", resolutions), func() bool {
		answer := s.fetch(t, "live/index.m3u8")
		index = answer.body
		for _, resolution := range resolutions {
			if !strings.Contains(index, "RESOLUTION="+resolution) {
				return false
			}
		}
		return answer.status == http.StatusOK && len(uris(index)) == len(resolutions)
	})
	return index
}

func TestPlayersPickARenditionAndASoundByHLSAndRTSP(t *testing.T) {
	parallel(t)
	s := serveNative(t, fmt.Sprintf("points: {live: {source: %q, renditions: [{size: 120p}], transcode: {audio: {codec: pcmu}}}}", clip(t)))
	if index := s.awaitIndex(t, "320x240", "160x120"); strings.Count(index, "mp4a.40.2") != 2 {
		t.Errorf("with G.711 for RTSP the index is\n%s", index)
	}
	byHLS := watch(t, fromTheStart, s.url("http", "live/index.m3u8?rendition=120p"), decoded+" -autoscale 0")
	byRTSP := watch(t, overTCP+" "+fromTheStart, s.url("rtsp", "live?rendition=120p&audio=opus"), decoded)
	for codec, p := range map[string]*ffmpegPlayer{"aac": byHLS, "opus": byRTSP} {
		p.await(t, "it has the rendition", hasSize(pictureBytes(160, 120)))
		p.awaitFrames(t, 5, "video", "audio")
		p.requireClean(t)
		requireText(t, p.log.String(), "Audio: "+codec)
	}
	refused := watch(t, overTCP, s.url("rtsp", "live?rendition=90p"), decoded)
	if refused.wait(t) == nil {
		t.Error("an unknown rendition was played")
	}
	requireText(t, refused.log.String(), "rendition must be 120p")
}
