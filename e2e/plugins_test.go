package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

func mustRun(t *testing.T, args ...string) string {
	t.Helper()
	out, err := command(t, args...)
	if err != nil {
		t.Fatalf("wmbridge %s: %v\n%s", strings.Join(args, " "), err, out)
	}
	return out
}

// example builds one of the example plugins.
func example(t *testing.T, name string) string {
	t.Helper()
	testkit.DependOnSources(t, "./examples/plugins/"+name)
	path := filepath.Join(t.TempDir(), name+".wasm")
	mustRun(t, "plugin", "build", filepath.Join(testkit.Root(t), "examples", "plugins", name), "-o", path)
	return path
}

// tinyPlugin assembles a plugin whose on_packet has the given body.
func tinyPlugin(t *testing.T, wants int, body string) []byte {
	t.Helper()
	text := fmt.Sprintf(`(module (memory (export "memory") 64)
		(func (export "abi_version") (result i32) (i32.const 1)) (func (export "wants") (result i32) (i32.const %d))
		(func (export "buffer") (param i32) (result i32) (i32.const 8))
		(func (export "on_packet") (param $p i32) (result i32) %s))`, wants, body)
	return testkit.Run(t, "wat2wasm", "--output=-", testkit.WriteFile(t, "a.wat", []byte(text)))
}

const (
	sourceAudio, sourceAll, pcmAudio, outputAll = 0x201, 0xF01, 0x202, 0xF03

	passes  = `(i32.const 0)`
	traps   = `(unreachable)`
	silence = `(memory.fill (i32.const 40) (i32.const 0) (i32.load offset=20 (local.get $p))) (i32.const 2)`
)

func withPlugin(path, more string) string {
	return fmt.Sprintf("points: {live: {plugins: [{path: %q, %s}]}}", path, more)
}

func TestThreeCommandsGiveARunningFilter(t *testing.T) {
	dir := t.TempDir()
	project, module, output := filepath.Join(dir, "my filter"), filepath.Join(dir, "f.wasm"), filepath.Join(dir, "out.asf")
	mustRun(t, "plugin", "new", project)
	mustRun(t, "plugin", "build", project, "-o", module)
	parallel(t) // only now, since the first build for WebAssembly compiles the standard library
	requireText(t, mustRun(t, "plugin", "test", module, clip(t), "-o", output),
		"packets in       466", "packets out      466", "packets changed  0", "time per packet", "memory")
	want := watch(t, uncut, clip(t), copied).finish(t)
	for i, got := range watch(t, uncut, output, copied).finish(t) {
		if !slices.Equal(got.frames, want[i].frames) {
			t.Errorf("the frames of stream %d have changed", i)
		}
	}

	s := serveNative(t, withPlugin(module, "on_error: stop"))
	s.loop(t, clip(t), "live")
	requireSync(t, watch(t, overTCP, s.url("rtsp", "live"), detectors), 1)
	if p := s.point(t, "live").Plugins[0]; !p.Running || p.In == 0 || p.Stage != "source" || p.Failures > 0 {
		t.Errorf("the plugin's state is %+v", p)
	}
}

func TestPluginTestRunsEveryStageAndFailsWithThePlugin(t *testing.T) {
	// Not in parallel, since the command fails if its transcoder falls behind.
	testkit.Tool(t, "ffmpeg")
	file := func(wants int, body string) string { return testkit.WriteFile(t, "a.wasm", tinyPlugin(t, wants, body)) }
	output := filepath.Join(t.TempDir(), "out.asf")

	requireText(t, mustRun(t, "plugin", "test", file(outputAll, passes), clip(t), "-o", output), "stage            output")
	if streams := watch(t, "", output, decoded).finish(t); len(ofType(streams, "video").frames) != 250 || len(ofType(streams, "audio").frames) < 460 {
		t.Errorf("the output has %d pictures and %d frames of sound", len(ofType(streams, "video").frames), len(ofType(streams, "audio").frames))
	}
	requireText(t, mustRun(t, "plugin", "test", file(pcmAudio, silence), clip(t), "-o", output), "stage            pcm")
	if pcm := testkit.Run(t, "ffmpeg", "-v", "error", "-i", output, "-f", "s16le", "-"); len(pcm) < 9*4*48000 || slices.Max(pcm) != 0 {
		t.Errorf("the output has %d bytes of sound, or is not silent", len(pcm))
	}
	scripts := testkit.Shared(t, "asf/moon-embedded-script-commands.wmv")
	requireText(t, mustRun(t, "plugin", "test", file(0x404, passes), scripts), "stage            text")

	requireFailure(t, []string{"plugin", "test", file(sourceAll, `(loop $l (br $l)) (i32.const 0)`), clip(t)}, "time limit of 50ms", "packets in       1")
	requireFailure(t, []string{"plugin", "test", clip(t), clip(t)}, "not a WebAssembly module")
	requireFailure(t, []string{"check", "-c", testkit.WriteFile(t, "a.yaml", []byte(withPlugin(clip(t), "")))}, "clip.wmv", "not a WebAssembly module")
}

func TestASourcePluginChangesEveryOutputAndIsReplacedUnderItsPlayers(t *testing.T) {
	parallel(t)
	path := testkit.WriteFile(t, "filter.wasm", tinyPlugin(t, sourceAudio, passes))
	s := serveNative(t, withPlugin(path, "on_error: stop"))
	s.loop(t, clip(t), "live")
	rtsp, mmsh := watch(t, overTCP, s.url("rtsp", "live"), detectors), watch(t, uncut, s.url("mmsh", "live"), detectors)
	requireSync(t, rtsp, 1)
	requireSync(t, mmsh, 1)

	replace := func(content []byte) {
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	replace([]byte("half a file"))
	s.await(t, "live", "the API says why", func(p admin.Point) bool { return strings.Contains(p.Plugins[0].Error, "not a WebAssembly module") })
	replace(tinyPlugin(t, sourceAudio, `(i64.store (local.get $p) (i64.add (i64.load (local.get $p)) (i64.const 300000000))) (i32.const 2)`))
	for _, p := range []*ffmpegPlayer{rtsp, mmsh} {
		p.await(t, "the sound is 300 ms later", func([]stream) bool {
			errs := syncErrors(p)
			return math.Abs(errs[len(errs)-1]-0.3) < maxSyncError
		})
	}
	if joins := strings.Count(s.log.String(), "player joined"); joins != 2 {
		t.Errorf("2 players joined %d times", joins)
	}
}

func TestPlayersGetWhatOnErrorSays(t *testing.T) {
	parallel(t)
	for name, c := range map[string]struct {
		wants   int
		onError string
		tracks  int // that an RTSP player is offered
	}{
		"bypass": {sourceAudio, "bypass", 2}, "drop": {sourceAudio, "drop", 1}, "drop of PCM": {pcmAudio, "drop", 1},
	} {
		t.Run(name, func(t *testing.T) {
			parallel(t)
			s := serveNative(t, withPlugin(testkit.WriteFile(t, "a.wasm", tinyPlugin(t, c.wants, traps)), "on_error: "+c.onError))
			s.loop(t, clip(t), "live")
			if streams := watch(t, overTCP, s.url("rtsp", "live"), decoded).awaitFrames(t, 10, "video"); len(streams) != c.tracks {
				t.Errorf("the player has %d tracks, want %d", len(streams), c.tracks)
			}
			requireText(t, s.point(t, "live").Plugins[0].Error, "in on_packet: trap: unreachable")
		})
	}
	t.Run("stop", func(t *testing.T) {
		parallel(t)
		s := serve(t, withPlugin(clip(t), "on_error: stop"))
		newProcess(t, binary, "push", "--loop", clip(t), s.url("http", "live")).start(t)
		s.await(t, "live", "the point is stopped", func(p admin.Point) bool { return p.State == admin.Stopped })
		requireFailure(t, []string{"probe", s.url("mmsh", "live")}, "404")
	})
}

func (s *server) post(t *testing.T, path, body string) int {
	t.Helper()
	res, err := http.Post("http://"+s.admin+path, "application/json", strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	res.Body.Close()
	return res.StatusCode
}

func (s *server) cues(t testing.TB, point string) []admin.Cue {
	t.Helper()
	var list admin.CueList
	if _, body := s.get(t, "/api/points/"+point+"/captions"); json.Unmarshal(body, &list) != nil {
		t.Fatalf("the captions are %s", body)
	}
	return list.Cues
}

func TestATextPluginFiltersCuesOnTheirWayToPlayers(t *testing.T) {
	filter := example(t, "wordfilter")
	parallel(t) // only now, since the first build for WebAssembly compiles the standard library
	s := serve(t, noTranscode+withPlugin(filter, "config: {words: [darn]}"))
	s.loop(t, clip(t), "live")
	caption := func() {
		if status := s.post(t, "/api/points/live/captions", `{"text": "Darn it"}`); status != http.StatusAccepted {
			t.Fatalf("a caption got %d", status)
		}
	}
	testkit.Eventually(t, "an mmsh player has the caption", func() bool {
		caption()
		probe := newProcess(t, binary, "probe", s.url("mmsh", "live")).start(t)
		s.awaitPlayers(t, "live", 1)
		caption()
		return probe.wait(t) == nil && strings.Contains(probe.log.String(), "CAPTION: **** it")
	})
	if text := s.cues(t, "live")[0].Text; text != "**** it" {
		t.Errorf("the API has %q", text)
	}
}
