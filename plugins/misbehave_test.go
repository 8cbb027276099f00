package plugins

import (
	"cmp"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func wasi(name, params string) string {
	return fmt.Sprintf(`(import "wasi_snapshot_preview1" %q (func $%[1]s (param %s) (result i32)))`, name, params)
}

func setField(store string, offset int, value string) string {
	return fmt.Sprintf(`(%s offset=%d (local.get $p) (%s.const %s))`, store, offset, store[:3], value) + changed
}

// faults are what a guest does wrong with a packet, and how the error reads.
var faults = map[string]struct{ head, code, want string }{
	"loop":           {"", `(loop $l (br $l))`, "in on_packet: it ran past its time limit of 50ms"},
	"loop of fills":  {"", `(loop $l (memory.fill (i32.const 70000) (i32.const 0) (i32.const 100000)) (br $l))`, "time limit"},
	"loop of random": {wasi("random_get", "i32 i32"), `(loop $l (drop (call $random_get (i32.const 70000) (i32.const 100000))) (br $l))`, "time limit"},
	"recursion":      {`(func $r (call $r))`, `(call $r)`, "stack limit of 4 MiB"},
	"sleep": {
		wasi("poll_oneoff", "i32 i32 i32 i32"),
		`(i64.store (i32.const 1024) (i64.const 3600000000000)) (drop (call $poll_oneoff (i32.const 1000) (i32.const 2000) (i32.const 1) (i32.const 3000)))`,
		"tried to sleep past its time limit",
	},
	"trap":          {`(func $culprit (unreachable))`, `(call $culprit)`, "trap: unreachable in culprit"},
	"exit":          {`(import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))`, `(call $exit (i32.const 3))`, "exited with status 3"},
	"fail":          {"", `(call $fail (i32.const 16) (i32.const 5))`, "it says: hello"},
	"memory":        {"", `(if (i32.lt_s (memory.grow (i32.const 1024)) (i32.const 0)) (then (unreachable)))`, "its memory limit of 64 MiB"},
	"table":         {`(table $t 1 funcref)`, `(if (i32.lt_s (table.grow $t (ref.null func) (i32.const 200000)) (i32.const 0)) (then (unreachable)))`, "table limit"},
	"flood":         {"", `(loop $l (call $emit (local.get $p)) (br $l))`, "limit of 256 packets"},
	"huge output":   {"", `(drop (memory.grow (i32.const 300)))` + setField("i32.store", 20, "17000000"), "16 MiB"},
	"wild read":     {"", `(drop (i32.load (i32.const -4)))`, "out of bounds memory access"},
	"wild data":     {"", setField("i32.store", 16, "0xFFFFFFFF"), "outside the plugin's memory"},
	"wild size":     {"", setField("i32.store", 20, "0xFFFFFFF0"), "outside the plugin's memory"},
	"wild emit":     {"", `(call $emit (i32.const -8))`, "has its header at 0xFFFFFFF8"},
	"wild log":      {"", `(call $log (i32.const 1) (i32.const 16) (i32.const -1))`, "it gave log"},
	"empty":         {"", setField("i32.store", 20, "0"), "is empty"},
	"wild time":     {"", setField("i64.store", 0, "0x8000000000000000"), "more than 1m0s from the stream's"},
	"no such track": {"", setField("i32.store", 24, "9"), "track 9, which does not exist"},
	"unwanted kind": {"", `(i32.store8 offset=28 (local.get $p) (i32.const 1))` + setField("i32.store", 24, "1"), "which the plugin must want"},
	"flags":         {"", setField("i32.store8", 29, "0x80"), "unknown flags"},
	"cue not UTF-8": {"", `(i32.store8 offset=32 (local.get $p) (i32.const 255)) (i32.store8 offset=28 (local.get $p) (i32.const 4))` + setField("i32.store", 24, "0"), "must be UTF-8"},
	"verdict":       {"", `(return (i32.const -1))`, "returned -1, which is no verdict"},
	"late metadata": {"", `(call $set_metadata (i32.const 0) (i32.const 0))`, "only for on_tracks"},
	"metric name":   {"", `(call $metric (i32.const 15) (i32.const 3) (i32.const 0) (f64.const 1))`, "must have a name like"},
	"metric value":  {"", `(call $metric (i32.const 16) (i32.const 3) (i32.const 1) (f64.const nan))`, "can't take the value NaN"},
	"many metrics": {"", `(loop $l
		(i32.store8 (i32.const 17) (i32.add (i32.const 97) (i32.and (local.get $i) (i32.const 15))))
		(i32.store8 (i32.const 18) (i32.add (i32.const 97) (i32.shr_u (local.get $i) (i32.const 4))))
		(call $metric (i32.const 16) (i32.const 3) (i32.const 0) (f64.const 1))
		(local.set $i (i32.add (local.get $i) (i32.const 1))) (br $l))`, "beyond the limit of 64"},
}

func TestAFaultGetsAClearErrorAndTheStreamFollowsOnError(t *testing.T) {
	for name, fault := range faults {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := guest{head: fault.head, packet: onX(fault.code)}.file(t)
			for onError, want := range map[OnError][2]string{Bypass: {"fx", "Kp"}, Drop: {"f", "Kp"}, Stop: {"f", "K"}} {
				// A live set would also drop what has waited while a busy machine ran the fault.
				r := newRigWith(t, SetOptions{Offline: true}, Source, Spec{Path: path, OnError: onError})
				r.send(videoTrack, "K")
				r.send(audioTrack, "ax")
				r.send(videoTrack, "p")
				r.Close()
				r.requireError(t, fault.want)
				if got := [2]string{r.out.data(audioTrack), r.out.data(videoTrack)}; got != want || r.Status()[0].Failures != 1 {
					t.Errorf("with %s, %q came out after %d failures, want %q", onError, got, r.Status()[0].Failures, want)
				}
			}
		})
	}
}

func TestAPluginThatCannotStartGetsAClearErrorAndTheStreamFollowsOnError(t *testing.T) {
	file := func(content []byte) string { return testkit.WriteFile(t, "a.wasm", content) }
	huge := file(nil)
	if err := os.Truncate(huge, maxCodeSize+1); err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		path, want string
		// video is what drop lets through: none unless the plugin said what it wants.
		video string
	}{
		"no file":          {huge + ".absent", "a.wasm.absent", ""},
		"no Wasm":          {file([]byte("MZ, a program")), "not a WebAssembly module", ""},
		"too large":        {huge, "the limit is 32 MiB", ""},
		"missing export":   {guest{omitExport: "on_packet"}.file(t), "does not export on_packet", ""},
		"missing memory":   {guest{omitExport: "memory"}.file(t), "does not export memory", ""},
		"wrong signature":  {file(assemble(t, `(module (func (export "wants") (param f64)))`)), "wants is (f64) -> (), and must be () -> (i32)", ""},
		"foreign import":   {guest{head: `(import "env" "system" (func))`}.file(t), `"system" from "env"`, ""},
		"the meter":        {guest{head: `(import "wmbridge:meter" "refuel" (func (param i32) (result i32)))`}.file(t), "wmbridge:meter", ""},
		"wrong version":    {guest{version: "2"}.file(t), "version 2 of the ABI, and this server has version 1", ""},
		"no stage":         {guest{wants: 9}.file(t), "not a valid stage and set of kinds", ""},
		"too much memory":  {guest{memory: "2000"}.file(t), "64 MiB", ""},
		"loop at start":    {guest{head: `(func $s (loop $l (br $l))) (start $s)`}.file(t), "in its start: it ran past its time limit of 1s", ""},
		"loop in init":     {guest{init: `(loop $l (br $l))`}.file(t), "in on_init: it ran past its time limit of 1s", "K"},
		"trap in tracks":   {guest{tracks: `(unreachable)`}.file(t), "in on_tracks: trap", "K"},
		"broken metadata":  {guest{tracks: `(call $set_metadata (i32.const 16) (i32.const 9))`}.file(t), "ends inside an entry", "K"},
		"emit too early":   {guest{init: `(call $emit (i32.const 0))`}.file(t), "only for on_packet", "K"},
		"wild buffer":      {guest{buffer: `(i32.const -100)`}.file(t), "outside its memory", "K"},
		"no room for data": {guest{buffer: `(i32.const 0)`}.file(t), "buffer has no room", "K"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for onError, want := range map[OnError][2]string{Bypass: {"a", "K"}, Drop: {"", c.video}, Stop: {"", ""}} {
				if onError != Drop && strings.HasPrefix(name, "loop") {
					continue // each try takes seconds
				}
				r := newRig(t, Source, Spec{Path: c.path, OnError: onError})
				r.started.Wait()
				r.send(videoTrack, "K")
				r.send(audioTrack, "a")
				r.Close()
				r.requireError(t, c.want)
				if got := [2]string{r.out.data(audioTrack), r.out.data(videoTrack)}; got != want {
					t.Errorf("with %s, %q came out, want %q", onError, got, want)
				}
				if onError != Bypass {
					r.requireNoTitle(t)
				}
			}
		})
	}
}

func TestWhatTheLaterStagesCannotUseIsRefused(t *testing.T) {
	for stage, want := range map[Stage]string{PCM: "no whole samples of 2 channels", Output: "H.264 start code"} {
		r := newRig(t, stage, Spec{Path: guest{wants: uint32(allKinds)<<8 | uint32(stage), packet: changed}.file(t)})
		r.send(cmp.Or(map[Stage]int{PCM: audioTrack}[stage], videoTrack), "K")
		r.Close()
		r.requireError(t, want)
	}
}

func TestAGuestHasNoFilesNetworkOrEnvironment(t *testing.T) {
	t.Setenv("SECRET", "x")
	gauge := func(size int, value string) string {
		return fmt.Sprintf(`(call $metric (i32.const 16) (i32.const %d) (i32.const 1) (f64.convert_i32_s %s))`, size, value)
	}
	r := newRig(t, Source, Spec{Path: guest{
		head: wasi("environ_sizes_get", "i32 i32") + wasi("fd_prestat_get", "i32 i32") + wasi("fd_read", "i32 i32 i32 i32") + wasi("sock_accept", "i32 i32 i32"),
		init: `(i64.store (i32.const 100) (i64.const -1)) (drop (call $environ_sizes_get (i32.const 100) (i32.const 104)))` +
			gauge(1, `(i32.load (i32.const 100))`) + gauge(2, `(call $fd_prestat_get (i32.const 3) (i32.const 100))`) +
			gauge(3, `(call $fd_read (i32.const 0) (i32.const 100) (i32.const 1) (i32.const 108))`) +
			gauge(4, `(call $sock_accept (i32.const 3) (i32.const 0) (i32.const 100))`),
	}.file(t)})
	r.Close()
	if got := fmt.Sprint(r.Status()[0].Metrics); got != "[{h true 0} {he true 8} {hel true 8} {hell true 8}]" {
		t.Errorf("got %s", got)
	}
}

func TestAGuestThatLogsWithoutEndIsCutShort(t *testing.T) {
	r := newRig(t, Source, Spec{TimeLimit: time.Second, Path: guest{
		head: wasi("fd_write", "i32 i32 i32 i32"),
		packet: `(i64.store (i32.const 100) (i64.const 0x600000010)) (i32.store8 (i32.const 21) (i32.const 10))
			(loop $l (call $log (i32.const 1) (i32.const 16) (i32.const 60000))
				(drop (call $fd_write (i32.const 1) (i32.const 100) (i32.const 1) (i32.const 108)))
				(br_if $l (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 1))) (i32.const 2000))))`,
	}.file(t)})
	r.send(audioTrack, "a")
	r.Close()
	log := r.log.String()
	if lines := strings.Count(log, "plugin says"); lines < logBurst || lines > 1000 || len(log) > 1<<20 || strings.Count(log, "logs more than the limit") != 1 {
		t.Errorf("%d lines and %d bytes were logged", lines, len(log))
	}
}

func TestAGuestThatIsStuckHoldsUpNeitherItsSourceNorAnotherPoint(t *testing.T) {
	path := guest{packet: onX(`(loop $l (br $l))`)}.file(t)
	stuck, other := newRig(t, Source, Spec{Path: path, TimeLimit: 5 * time.Second}), newRig(t, Source, Spec{Path: path})
	stuck.send(audioTrack, "x")
	testkit.Eventually(t, "the guest has been entered", func() bool { return stuck.Status()[0].In == 1 })
	for range 3 * maxQueued {
		stuck.in.Publish(&bridge.Packet{Track: videoTrack, Time: stuck.at, Data: []byte("p")})
	}
	other.send(audioTrack, "a")
	other.Close()
	runtime.GC() // needs every goroutine to stop
	if other.out.data(audioTrack) != "f" || stuck.Status()[0].Failures != 0 {
		t.Error("the others had to wait for the stuck guest")
	}
	stuck.log.Await(t, "the plugins can't keep up")
	stuck.until(t, "video flows again", videoTrack, "K", func() bool { return stuck.out.data(videoTrack) != "" })
	stuck.Close()
	if i := slices.IndexFunc(stuck.out.packets, func(p *bridge.Packet) bool { return p.Track == videoTrack }); !stuck.out.packets[i].Splice {
		t.Error("the first frame after the loss does not say so")
	}
}
