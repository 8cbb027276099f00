package e2e

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

func TestTheNextStartFinishesARecordingAfterKill9(t *testing.T) {
	parallel(t)
	dir := t.TempDir()
	s := serve(t, fmt.Sprintf("%spoints: {live: {source: %q, record: {dir: %q}}}", noTranscode, clip(t), dir))
	s.await(t, "live", "some seconds are recorded", func(p admin.Point) bool { return p.Recording.Bytes > uint64(len(demo.Clip))/3 })
	time.Sleep(rand.N(time.Second))
	s.killed.Store(true)
	s.kill()

	next := serve(t, fmt.Sprintf("%spoints: {other: {record: {dir: %q}}}", noTranscode, dir))
	if err := next.interrupt(t); err != nil {
		t.Fatal(err)
	}
	var files []string
	err := filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, ".asf") {
			files = append(files, path)
		}
		return err
	})
	if err != nil || len(files) != 1 {
		t.Fatalf("the recordings are %q: %v", files, err)
	}
	probed := strings.Fields(string(testkit.Run(t, "ffprobe", "-v", "error", "-count_frames", "-select_streams", "v",
		"-show_entries", "stream=nb_read_frames:format=duration", "-of", "csv=p=0", files[0])))
	frames, _ := strconv.ParseFloat(probed[0], 64)
	if seconds, _ := strconv.ParseFloat(probed[1], 64); frames < 50 || seconds < frames/25-0.5 || seconds > frames/25+0.5 {
		t.Errorf("ffprobe counts %v frames in %v s", frames, seconds)
	}
}

func TestPointsMadeByTemplateSurviveARestart(t *testing.T) {
	parallel(t)
	settings := fmt.Sprintf("%sstate_dir: %q\n", noTranscode, t.TempDir())
	short := testkit.WriteFile(t, "short.wmv", demo.Clip[:8000])
	s := serve(t, settings+"points: {model: {}}")
	push := func(point string, flags ...string) {
		mustRun(t, append([]string{"push", short, s.url("http", point)}, flags...)...)
	}
	restart := func(points, want string) {
		t.Helper()
		if err := s.interrupt(t); err != nil {
			t.Fatal(err)
		}
		s = serve(t, settings+points)
		got := ""
		for _, name := range []string{"kept", "copy", "gone", "later"} {
			got += s.point(t, name).Origin + ","
		}
		if got != want {
			t.Errorf("with %s the origins are %s", points, got)
		}
	}
	push("kept", "--template", "model")
	push("copy", "--template", "kept")
	push("gone", "--template", "model", "--auto-destroy")
	push("later", "--template", "model")
	push("later", "--auto-destroy")
	restart("points: {model: {}}", "template,template,,,")
	restart("points: {kept: {}}", "settings,,,,")
	restart("points: {MODEL: {}}", "template,template,,,")
}
