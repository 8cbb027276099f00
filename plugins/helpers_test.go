package plugins

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestMain(m *testing.M) {
	testkit.RaiseParallelism()
	goleak.VerifyTestMain(m)
}

// guest is a plugin in the text format. Its fields are the bodies of its exports.
// Packet has the header in $p, and passes unless it returns something else.
type guest struct {
	wants                               uint32 // audio at the source, by default
	head, init, tracks, packet, flush   string
	version, buffer, memory, omitExport string
}

const (
	wantsVideo = uint32(kindVideo)<<8 | uint32(Source)
	wantsAudio = uint32(kindAudio)<<8 | uint32(Source)

	drop    = `(return (i32.const 1))`
	changed = `(return (i32.const 2))`
	// firstByte is that of the packet's data.
	firstByte = `(i32.load8_u offset=32 (local.get $p))`
)

// marks changes the first byte of each packet.
func marks(b byte) string {
	return fmt.Sprintf(`(i32.store8 offset=32 (local.get $p) (i32.const %d))`, b) + changed
}

// onX runs code for a packet that starts with an x, and marks all others with an f.
func onX(code string) string {
	return `(if (i32.eq ` + firstByte + ` (i32.const 120)) (then ` + code + `))` + marks('f')
}

func (g guest) text() string {
	text := fmt.Sprintf(`(module
		(import "wmbridge" "emit" (func $emit (param i32)))
		(import "wmbridge" "set_metadata" (func $set_metadata (param i32 i32)))
		(import "wmbridge" "setting" (func $setting (param i32 i32 i32 i32) (result i32)))
		(import "wmbridge" "log" (func $log (param i32 i32 i32)))
		(import "wmbridge" "metric" (func $metric (param i32 i32 i32 f64)))
		(import "wmbridge" "fail" (func $fail (param i32 i32)))
		%s
		(memory (export "memory") %s)
		(data (i32.const 16) "hello")
		(func (export "abi_version") (result i32) (i32.const %s))
		(func (export "wants") (result i32) (i32.const %d))
		(func (export "buffer") (param $size i32) (result i32) %s)
		(func (export "on_init") %s)
		(func (export "on_tracks") (param $p i32) (param $count i32) (param $size i32) %s)
		(func (export "on_packet") (param $p i32) (result i32) (local $i i32) %s (i32.const 0))
		(func (export "on_flush") %s))`,
		g.head, cmp.Or(g.memory, "4"), cmp.Or(g.version, "1"), cmp.Or(g.wants, wantsAudio), cmp.Or(g.buffer, "(i32.const 65536)"),
		g.init, g.tracks, g.packet, g.flush)
	return strings.Replace(text, `(export "`+g.omitExport+`")`, "", 1)
}

func assemble(t testing.TB, text string) []byte {
	t.Helper()
	return testkit.Run(t, "wat2wasm", "--debug-names", "--output=-", testkit.WriteFile(t, "guest.wat", []byte(text)))
}

func (g guest) file(t testing.TB) string {
	return testkit.WriteFile(t, "guest.wasm", assemble(t, g.text()))
}

func replaceFile(t *testing.T, path string, content []byte) {
	t.Helper()
	if err := errors.Join(os.WriteFile(path+".new", content, 0o600), os.Rename(path+".new", path)); err != nil {
		t.Fatal(err)
	}
}

// recorder is a sink that keeps all.
type recorder struct {
	mu      sync.Mutex
	format  *bridge.Format
	formats []*bridge.Format
	packets []*bridge.Packet
	ends    int
}

func (r *recorder) locked(f func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	f()
}

func (r *recorder) SetFormat(f *bridge.Format) {
	r.locked(func() { r.format, r.formats = f, append(r.formats, f) })
}
func (r *recorder) End() { r.locked(func() { r.format, r.ends = nil, r.ends+1 }) }

func (r *recorder) Publish(packets ...*bridge.Packet) {
	r.locked(func() { r.packets = append(r.packets, packets...) })
}

// data returns the packets of a track, run together.
func (r *recorder) data(track int) (s string) {
	r.locked(func() {
		for _, p := range r.packets {
			if p.Track == track {
				s += string(p.Data)
			}
		}
	})
	return s
}

const videoTrack, audioTrack = 1, 2

func testFormat(t testing.TB) *bridge.Format {
	f, err := asftrack.Format(&asf.Header{
		File: asf.FileProperties{PacketSize: 1000},
		Streams: []asf.Stream{
			{Number: videoTrack, Type: asf.VideoMedia, TypeData: asf.VideoFormat{Width: 320, Height: 240, FourCC: [4]byte([]byte("WMV3"))}.TypeData()},
			{Number: audioTrack, Type: asf.AudioMedia, TypeData: asf.AudioFormat{Tag: 0x161, Channels: 2, SampleRate: 44100}.TypeData()},
		},
		Content:    asf.Content{Title: "Secret", Author: "A"},
		Attributes: []asf.Attribute{asf.TextAttribute("WM/Album", "B"), {Name: "Count", Type: asf.Uint16Value, Value: []byte{7, 0}}, {Name: "AspectRatioX", Type: asf.Uint16Value, Value: []byte{4, 0}}},
		Scripts:    []asf.ScriptCommand{{Time: time.Second, Type: "URL", Text: "u1"}, {Time: 2 * time.Second, Type: "URL", Text: "u2"}},
	})
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// rig is a point's set of plugins, with one stage between a test and a recorder.
type rig struct {
	*Set
	in        bridge.Sink
	out, cues recorder
	log       *testkit.Log
	at        time.Duration
}

func newRig(t testing.TB, stage Stage, specs ...Spec) *rig {
	return newRigWith(t, SetOptions{}, stage, specs...)
}

func newRigWith(t testing.TB, opts SetOptions, stage Stage, specs ...Spec) *rig {
	r := &rig{log: testkit.NewLog(t), at: time.Hour}
	opts.Logger = r.log.Logger()
	host := NewHost(HostOptions{Logger: r.log.Logger()})
	t.Cleanup(host.Close)
	var loaded []*Plugin
	for _, spec := range specs {
		loaded = append(loaded, host.Load(spec))
	}
	r.Set = NewSet(loaded, opts)
	t.Cleanup(r.Close)
	r.Filter(Text, &r.cues)
	if stage != Picture {
		r.in = r.Filter(stage, &r.out)
		r.in.SetFormat(testFormat(t))
	}
	return r
}

// send writes a packet for each letter, of which capitals are keyframes.
func (r *rig) send(track int, letters string) {
	for _, letter := range []byte(letters) {
		r.at += 40 * time.Millisecond
		r.in.Publish(&bridge.Packet{Track: track, Time: r.at, Key: letter < 'a', Data: []byte{letter}})
	}
}

// until sends letters again and again until done.
func (r *rig) until(t *testing.T, what string, track int, letters string, done func() bool) {
	t.Helper()
	testkit.Eventually(t, what, func() bool {
		r.send(track, letters)
		return done()
	})
}

func (r *rig) requireError(t *testing.T, want string) {
	t.Helper()
	if err := r.Status()[0].Err; err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("the error is %v, want %q", err, want)
	}
}

func (r *rig) requireNoTitle(t *testing.T) {
	t.Helper()
	if slices.ContainsFunc(r.out.formats, func(f *bridge.Format) bool { return len(metadataOf(Source, f)) > 0 || f.Title != "" }) {
		t.Error("metadata got out unfiltered")
	}
}
