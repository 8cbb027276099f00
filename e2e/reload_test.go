package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/bluenviron/gortsplib/v4"
	"github.com/bluenviron/gortsplib/v4/pkg/description"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

// settingsFile is the file that a server was started with.
func (s *server) settingsFile() string { return s.Args[slices.Index(s.Args, "-c")+1] }

func (s *server) edit(t testing.TB, settings string) {
	t.Helper()
	if err := os.WriteFile(s.settingsFile(), []byte(settings), 0o600); err != nil {
		t.Fatal(err)
	}
}

// reload gives the server new settings through "wmbridge reload", and returns what that prints.
func (s *server) reload(t *testing.T, settings string) (string, error) {
	t.Helper()
	s.edit(t, "reload_on_change: false\n"+settings)
	_, port, _ := strings.Cut(s.admin, ":")
	return command(t, "reload", "--admin", port)
}

func (s *server) info(t testing.TB) (info admin.Info) {
	t.Helper()
	if _, body := s.get(t, "/api/server"); json.Unmarshal(body, &info) != nil {
		t.Fatalf("the server's state is %s", body)
	}
	return info
}

func TestAReloadDropsNobodyAndCostsAnUntouchedPointNothing(t *testing.T) {
	parallel(t)
	const fixed = "points:\n  same: {transcode: {when: never}}\n"
	s := serveNative(t, "reload_on_change: false\n"+fixed+"  live:\n  old:")
	source := clip(t)
	s.loop(t, source, "same") // either fails the test if it is disconnected
	s.loop(t, source, "live")
	untouched, changed := watch(t, "", s.url("mmsh", "same"), "-an -c copy"), watch(t, "", s.url("mmsh", "live"), "-an -c copy")
	player, err := testkit.PlayRTSP(t, s.url("rtsp", "live"), gortsplib.TransportTCP)
	if err != nil {
		t.Fatal(err)
	}
	awaitMore := func() {
		for _, kind := range []description.MediaType{description.MediaTypeVideo, description.MediaTypeAudio} {
			player.Await(t, kind, len(player.Track(kind).Frames)+25)
		}
	}
	s.awaitPlayers(t, "live", 2)
	s.awaitPlayers(t, "same", 1)
	awaitMore()

	recordings := t.TempDir()
	plugin := testkit.WriteFile(t, "a.wasm", tinyPlugin(t, sourceAll, passes))
	for i, settings := range []string{
		fmt.Sprintf("{transcode: {video: {size: 160x}}, plugins: [{path: %q}], record: {dir: %q}}", plugin, recordings),
		"{transcode: {video: {size: 80x}}}",
	} {
		out, err := s.reload(t, fixed+"  live: "+settings+"\n  new:\nffmpeg: another")
		if requireText(t, out, "changed: live\n", "needs a restart: ffmpeg"); err != nil || strings.Contains(out, "same") {
			t.Fatalf("got %v and %s", err, out)
		}
		if i == 0 {
			requireText(t, out, "added: new\n", "removed: old\n")
		}
		s.await(t, "live", "the picture is smaller", func(p admin.Point) bool {
			return len(p.Transcode.Tracks) == 2 && p.Transcode.Tracks[0].Width == 160>>i && len(p.Plugins) == 1-i
		})
		awaitMore()
	}

	hashes := frameHashes(t, source)
	for _, p := range []*ffmpegPlayer{untouched, changed} {
		requireRun(t, ofType(p.awaitFrames(t, 5, "video"), "video").hashes(), hashes)
	}
	for _, kind := range []description.MediaType{description.MediaTypeVideo, description.MediaTypeAudio} {
		if !slices.IsSortedFunc(player.Track(kind).Frames, func(a, b testkit.RTPFrame) int { return int(a.Time - b.Time) }) {
			t.Errorf("the times of the %s go back", kind)
		}
	}
	if files, _ := filepath.Glob(filepath.Join(recordings, "*", "*.asf")); len(files) != 1 || len(frameHashes(t, files[0])) == 0 {
		t.Errorf("the recordings are %q", files)
	}

	if out, err := s.reload(t, fixed+"  live: {transcode: {when: never}}"); err != nil {
		t.Fatal(err, out)
	}
	s.await(t, "live", "only the mmsh player is left", func(p admin.Point) bool { return len(p.Players) == 1 && p.Players[0].Protocol == "mmsh" })
}

func TestABadFileChangesNothingAndSaysWhy(t *testing.T) {
	parallel(t)
	s := serveNative(t, "reload_on_change: false\npoints: {live: {transcode: {when: never}}}")
	const login = "users: [{name: a, password: b, can: push}]\n"
	for settings, why := range map[string]string{
		"points: {other: {lingre: 1s}}":                                       "points.other.lingre: unknown key",
		"points: {other: {plugins: [{path: missing.wasm}]}}":                  "missing.wasm",
		"points: {other: {transcode: {engine: ffmpeg, video: {encoder: x}}}}": `has no encoder "x"`,
	} {
		out, err := s.reload(t, login+settings)
		info := s.info(t)
		if requireText(t, out, why); err == nil || info.PushLogin || !strings.Contains(info.Reload.Error, why) || s.point(t, "live").Name == "" || s.point(t, "other").Name != "" {
			t.Errorf("after %s the server is %+v, with %v", settings, info, err)
		}
	}
	_, metrics := s.get(t, "/metrics")
	requireText(t, string(metrics), "wmbridge_reload_failed 1")
}

func TestAChangedFileAndAHangUpBothReload(t *testing.T) {
	parallel(t)
	const rest = "point_defaults: {transcode: {when: never}}\nreload_on_change: false\n"
	s := serve(t, "point_defaults: {transcode: {when: never}}")
	s.curl(t, "204", "made", pushSetup)
	s.edit(t, rest+"users: [{name: a, password: b, can: push}]")
	s.log.Await(t, "settings reloaded")
	s.curl(t, "401", "made", pushSetup)
	if runtime.GOOS == "windows" {
		return
	}
	s.edit(t, rest+fmt.Sprintf("points: {made: {source: %q}}", clip(t)))
	if err := s.Process.Signal(syscall.SIGHUP); err != nil {
		t.Fatal(err)
	}
	s.await(t, "made", "the encoder's point is now a listed one", func(p admin.Point) bool { return p.Origin == "settings" && p.State == admin.Live })
}
