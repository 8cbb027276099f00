package e2e

import (
	"flag"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

var corpusEngine = flag.String("engine", "ffmpeg", "the engine that transcodes the real files")

const (
	headerOnlyFile = "audioscan-wma-live.wma"
	protectedFile  = "fate-wmv_drm.wmv"
)

func TestEveryRealFilePlaysOverRTSPAndMMSH(t *testing.T) {
	parallel(t)
	s := serveOn(t, *corpusEngine, "linger: 0")
	for _, path := range testkit.Corpus(t) {
		name := filepath.Base(path)
		if name == headerOnlyFile {
			continue
		}
		t.Run(name, func(t *testing.T) {
			parallel(t)
			source := watch(t, uncut, path, copied).finish(t)
			s.loop(t, path, name)
			mmsh := watch(t, uncut, s.url("mmsh", name), copied)

			if name != protectedFile {
				var mediaTypes []string
				for _, track := range s.point(t, name).Tracks {
					if track.Kind == bridge.Video || track.Kind == bridge.Audio {
						mediaTypes = append(mediaTypes, string(track.Kind))
					}
				}
				rtsp := watch(t, overTCP, s.url("rtsp", name), decoded)
				for _, stream := range rtsp.awaitFrames(t, 12, mediaTypes...) {
					requireRising(t, stream)
				}
				rtsp.requireClean(t)
				if status := s.point(t, name).Transcode; status.Restarts > 0 {
					t.Errorf("an engine failed: %v", status.Problems)
				}
			}

			got := mmsh.await(t, "it has frames of every stream", func(streams []stream) bool {
				return len(streams) == len(source) && !slices.ContainsFunc(streams, func(s stream) bool { return len(s.frames) < 4 })
			})
			for i := range got {
				// A source's frames before its first keyframe reach players only in a later pass.
				requireRun(t, got[i].hashes(), source[i].hashes())
			}
		})
	}
}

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
