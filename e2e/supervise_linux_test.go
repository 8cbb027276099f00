package e2e

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

var engineStart = regexp.MustCompile(`msg="engine started" .*stage="([a-z ]+)" pid=(\d+)`)

// engines returns the process that the server last started for each stage.
func (s *server) engines() map[string]int {
	pids := make(map[string]int)
	for _, m := range engineStart.FindAllStringSubmatch(s.log.String(), -1) {
		pids[m[1]] = int(number(m[2]))
	}
	return pids
}

func signal(t *testing.T, pid int, sig syscall.Signal) {
	t.Helper()
	if pid <= 0 {
		t.Fatal("the server has named no such engine")
	}
	if err := syscall.Kill(pid, sig); err != nil {
		t.Fatal(err)
	}
}

func alive(pid int) bool {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return err == nil && !strings.Contains(string(stat), ") Z ")
}

func TestACrashedEngineRestartsUnderAPlayer(t *testing.T) {
	s := serveInParallelOn(t, "ffmpeg")
	s.loop(t, clip(t), "live")
	player := watch(t, overTCP, s.url("rtsp", "live"), decoded)
	player.awaitFrames(t, 10, "video", "audio")
	signal(t, s.engines()["video transcoder"], syscall.SIGKILL)
	s.await(t, "live", "the engine is back", func(p admin.Point) bool { return p.Transcode.Restarts > 0 && len(p.Transcode.Problems) == 0 })
	player.awaitFrames(t, 25, "video", "audio")
	requireText(t, s.log.String(), "engine died: signal: killed")
}

func TestNoEngineOutlivesAKilledServer(t *testing.T) { testKilledServer(t, "ffmpeg") }

func testKilledServer(t *testing.T, engine string) {
	s := serveInParallelOn(t, engine)
	s.loop(t, clip(t), "live")
	s.await(t, "live", "both tracks are transcoded", func(p admin.Point) bool { return len(p.Transcode.Tracks) == 2 })
	pids := s.engines()
	// A stopped engine would never notice that its pipes have closed.
	signal(t, pids["video transcoder"], syscall.SIGSTOP)
	s.killed.Store(true)
	s.kill()
	for stage, pid := range pids {
		testkit.Eventually(t, "the "+stage+" is gone", func() bool { return !alive(pid) })
	}
}
