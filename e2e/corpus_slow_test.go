//go:build slow

package e2e

import (
	"flag"
	"path/filepath"
	"slices"
	"testing"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

var corpusEngine = flag.String("engine", "ffmpeg", "the engine that transcodes the real files")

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
