//go:build slow

package e2e

import (
	"fmt"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

func TestCrashedAndHungEnginesRestartUnderAPlayer(t *testing.T) {
	serveOnEachEngine(t, func(t *testing.T, s *server) {
		s.loop(t, clip(t), "live")
		player := watch(t, overTCP, s.url("rtsp", "live"), decoded)
		player.awaitFrames(t, 10, "video", "audio")
		restarts := 0
		// Embedded engines share a process, until that has been lost twice.
		for _, stages := range [][]string{{"video transcoder", "audio decoder"}, {"audio encoder"}} {
			for _, sig := range []syscall.Signal{syscall.SIGKILL, syscall.SIGSTOP} {
				pids, victims := s.engines(), make(map[int]bool)
				for _, stage := range stages {
					victims[pids[stage]] = true
				}
				for pid := range victims {
					signal(t, pid, sig)
				}
				for _, pid := range pids {
					if victims[pid] {
						restarts++
					}
				}
				s.await(t, "live", "the engines are back", func(p admin.Point) bool {
					return p.Transcode.Restarts >= restarts && len(p.Transcode.Problems) == 0
				})
				player.awaitFrames(t, 10, "video", "audio")
				for pid := range victims {
					if alive(pid) {
						t.Errorf("the old process of %v is still there after %v", stages, sig)
					}
				}
			}
		}
		requireText(t, s.log.String(), "engine died: signal: killed", "the engine hung")
		if s.point(t, "live").Transcode.Engine == "embedded" {
			requireText(t, s.log.String(), "interrupted, and restarts at once", `processes of their own" point=live`)
		}
		player.requireClean(t)
		for _, stream := range player.streams() {
			requireRising(t, stream)
		}
		requireSync(t, watch(t, overTCP, s.url("rtsp", "live"), detectors), 1)
	})
}

func TestNoEmbeddedEngineOutlivesAKilledServer(t *testing.T) { testKilledServer(t, "embedded") }

func TestAnEngineThatCannotKeepUpSaysSoAndStaysNearLive(t *testing.T) {
	parallel(t)
	s := serveNative(t, "")
	s.loop(t, clip(t), "live")
	player := watch(t, overTCP, s.url("rtsp", "live"), decoded)
	player.awaitFrames(t, 10, "video", "audio")
	pid := s.engines()["video transcoder"]
	signal(t, pid, syscall.SIGSTOP)
	time.Sleep(3500 * time.Millisecond) // too long to catch up from, and too short to count as hung
	signal(t, pid, syscall.SIGCONT)
	s.log.Await(t, "the engine can't keep up")

	video := ofType(player.awaitFrames(t, 40, "video"), "video")
	longest := 0.0
	for i := 1; i < len(video.frames); i++ {
		longest = max(longest, video.frames[i].time-video.frames[i-1].time)
	}
	if status := s.point(t, "live").Transcode; longest < 1 || status.Overruns == 0 || status.Restarts > 0 {
		t.Errorf("the longest hole in the video is %.3f s, and the transcoder's state is %+v", longest, status)
	}
	player.requireClean(t)
}

func TestAnEngineThatKeepsFailingBacksOff(t *testing.T) {
	parallel(t)
	script := fmt.Sprintf("#!/bin/sh\ncase \"$*\" in *libx264*) echo 'out of cheese' >&2; exit 3;; esac\nexec %q \"$@\"\n", testkit.Tool(t, "ffmpeg"))
	wrapper := testkit.WriteFile(t, "ffmpeg", []byte(script))
	if err := os.Chmod(wrapper, 0o700); err != nil {
		t.Fatal(err)
	}
	s := serve(t, fmt.Sprintf("ffmpeg: %q\npoint_defaults: {transcode: {engine: ffmpeg}}", wrapper))
	s.loop(t, clip(t), "live")
	watch(t, overTCP, s.url("rtsp", "live"), decoded).awaitFrames(t, 10, "audio")
	for _, wait := range []string{"250ms", "500ms", "1s", "2s"} {
		s.log.Await(t, `exit status 3: out of cheese" in=`+wait)
	}
}
