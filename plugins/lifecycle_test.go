package plugins

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestAFailedInstanceRestartsWithBackOffAndNothingSlipsThrough(t *testing.T) {
	for _, onError := range []OnError{Drop, Stop} {
		t.Run(string(onError), func(t *testing.T) {
			t.Parallel()
			r := newRig(t, Source, Spec{OnError: onError, Path: guest{
				tracks: `(call $set_metadata (i32.const 0) (i32.const 0))`, packet: onX(`(unreachable)`),
			}.file(t)})
			r.until(t, "it has failed three times", audioTrack, "ax", func() bool {
				r.in.SetFormat(testFormat(t))
				return r.Status()[0].Failures >= 3
			})
			r.until(t, "it runs again", audioTrack, "a", func() bool { return r.Status()[0].Running && len(r.out.data(audioTrack)) > 6 })
			r.Close()
			r.requireNoTitle(t)
			if got := r.out.data(audioTrack); strings.Trim(got, "f") != "" || (r.out.ends > 1) != (onError == Stop) {
				t.Errorf("%q came out, with %d ends", got, r.out.ends)
			}
			for _, wait := range []string{"250ms", "500ms", "1s"} {
				r.log.Await(t, "restart_in="+wait)
			}
		})
	}
}

func TestStopAtALaterStageTakesThePointOffTheAir(t *testing.T) {
	r := newRig(t, Source, Spec{OnError: Stop, Path: guest{wants: uint32(kindText)<<8 | uint32(Text), packet: onX(`(unreachable)`)}.file(t)})
	ends := func() (n int, onAir bool) {
		r.out.locked(func() { n, onAir = r.out.ends, r.out.format != nil })
		return n, onAir
	}
	r.until(t, "sound flows", audioTrack, "a", func() bool { return r.out.data(audioTrack) != "" })
	cueSink{r.Set}.Publish(&bridge.Packet{Data: []byte("x")})
	testkit.Eventually(t, "the point has stopped and come back", func() bool {
		n, onAir := ends()
		return n == 1 && onAir
	})
}

func TestAReplacementTakesOverAtAKeyframe(t *testing.T) {
	t.Parallel()
	path := guest{wants: wantsVideo, packet: `(call $metric (i32.const 16) (i32.const 5) (i32.const 0) (f64.const 1))` + marks('1')}.file(t)
	r := newRig(t, Source, Spec{Path: path, OnError: Stop})
	r.send(videoTrack, "K")
	replaceFile(t, path, assemble(t, guest{wants: wantsVideo, packet: marks('2'), init: `(call $log (i32.const 1) (i32.const 16) (i32.const 5))
		(call $metric (i32.const 16) (i32.const 5) (i32.const 1) (f64.const 2))`}.text()))
	r.until(t, "the replacement has started", videoTrack, "p", func() bool { return strings.Contains(r.log.String(), "text=hello") })
	r.until(t, "it has taken over", videoTrack, "pppK", func() bool { return strings.Contains(r.out.data(videoTrack), "2") })
	r.Close()
	got := r.out.data(videoTrack)
	if sent := int((r.at - time.Hour) / (40 * time.Millisecond)); !regexp.MustCompile(`^1+2+$`).MatchString(got) || len(got) != sent || r.out.ends != 1 {
		t.Fatalf("of %d frames, %q came out, with %d ends", sent, got, r.out.ends)
	}
	if !r.out.packets[strings.Index(got, "2")].Key {
		t.Error("the replacement began between keyframes")
	}
	if m := r.Status()[0].Metrics; len(m) != 1 || m[0] != (Metric{"hello", true, 2}) {
		t.Errorf("the metrics are %v, and not the replacement's", m)
	}
}

func TestABrokenReplacementLeavesTheOldOneRunning(t *testing.T) {
	for want, replacement := range map[string]guest{
		"not a WebAssembly module":      {omitExport: "all"},
		"in on_init: it says: hello":    {init: `(call $fail (i32.const 16) (i32.const 5))`},
		"takes a restart of the server": {wants: uint32(PCM)},
		"in on_tracks: trap":            {tracks: `(unreachable)`},
		"in on_packet: trap":            {packet: `(unreachable)`},
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			path := guest{packet: marks('1')}.file(t)
			r := newRig(t, Source, Spec{Path: path, OnError: Stop})
			content := assemble(t, replacement.text())
			if replacement.omitExport == "all" {
				content = content[1:]
			}
			replaceFile(t, path, content)
			r.until(t, "the replacement is refused", audioTrack, "a", func() bool {
				r.send(videoTrack, "K")
				return r.Status()[0].Err != nil
			})
			r.send(audioTrack, "a")
			r.Close()
			r.requireError(t, want)
			r.log.Await(t, want)
			sent := len(r.out.data(videoTrack)) + 1
			if got := r.out.data(audioTrack); got != strings.Repeat("1", sent) || r.out.ends != 1 || r.Status()[0].Failures != 0 {
				t.Errorf("of %d packets, %q came out, with %d ends", sent, got, r.out.ends)
			}
		})
	}
}

func TestAFileThatIsMendedStartsAtItsStage(t *testing.T) {
	t.Parallel()
	path := testkit.WriteFile(t, "a.wasm", []byte("junk"))
	r := newRig(t, PCM, Spec{Path: path, OnError: Stop})
	var source recorder
	r.Filter(Source, &source).SetFormat(testFormat(t))
	replaceFile(t, path, assemble(t, guest{wants: uint32(kindAudio)<<8 | uint32(PCM), packet: marks('f')}.text()))
	testkit.Eventually(t, "sound and the source flow", func() (flows bool) {
		r.in.Publish(&bridge.Packet{Track: audioTrack, Data: []byte("aaaa")})
		source.locked(func() { flows = source.format != nil })
		return flows && r.out.data(audioTrack) != ""
	})
	r.Close()
	if s := r.Status()[0]; strings.ReplaceAll(r.out.data(audioTrack), "faaa", "") != "" || s.Stage != PCM || !s.Running || s.Err != nil {
		t.Errorf("%q came out, and the status is %+v", r.out.data(audioTrack), s)
	}
}

func TestCompiledCodeIsCachedAndADamagedCacheIsSurvived(t *testing.T) {
	dir, path := t.TempDir(), guest{}.file(t)
	load := func() os.FileInfo {
		host := NewHost(HostOptions{CacheDir: dir})
		defer host.Close()
		first, second := host.Load(Spec{Path: path}), host.Load(Spec{Path: path})
		files, _ := filepath.Glob(filepath.Join(dir, "*", "*"))
		if first.Err() != nil || first.latest.Load().code != second.latest.Load().code || len(files) != 1 {
			t.Fatalf("got %v, and the files %v", first.Err(), files)
		}
		info, err := os.Stat(files[0])
		if err != nil {
			t.Fatal(err)
		}
		return info
	}
	if a, b := load(), load(); !os.SameFile(a, b) || a.Size() != b.Size() || !a.ModTime().Equal(b.ModTime()) {
		t.Error("the code was compiled again")
	}
	files, _ := filepath.Glob(filepath.Join(dir, "*", "*"))
	if err := os.Truncate(files[0], 20); err != nil {
		t.Fatal(err)
	}
	load()
}
