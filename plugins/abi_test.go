package plugins

import (
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestTheManualsSmallestPluginDropsTheSound(t *testing.T) {
	page, err := os.ReadFile("../docs/reference/plugin-abi.md")
	if err != nil {
		t.Fatal(err)
	}
	text := regexp.MustCompile("(?s)```wat(.*?)```").FindSubmatch(page)[1]
	r := newRig(t, Source, Spec{Path: testkit.WriteFile(t, "a.wasm", assemble(t, string(text)))})
	r.send(videoTrack, "Kp")
	r.in.Publish(&bridge.Packet{Track: audioTrack, Data: make([]byte, 1<<20)})
	r.Close()
	if s := r.Status()[0]; r.out.data(videoTrack) != "Kp" || r.out.data(audioTrack) != "" || s.In != 1 || s.Dropped != 1 || s.Err != nil {
		t.Errorf("got %q, and the status %+v", r.out.data(videoTrack), s)
	}
}

func TestPluginsRunInOrderAndAPassUndoesScribbles(t *testing.T) {
	doubles := guest{packet: `(call $emit (local.get $p))`}
	increments := guest{packet: `(i32.store8 offset=32 (local.get $p) (i32.add ` + firstByte + ` (i32.const 1)))` + changed}
	dropsB := guest{packet: `(if (i32.eq ` + firstByte + ` (i32.const 98)) (then ` + drop + `)) (i32.store8 offset=32 (local.get $p) (i32.const 0))`}
	r := newRig(t, Source, Spec{Path: doubles.file(t)}, Spec{Path: increments.file(t)}, Spec{Path: dropsB.file(t)})
	r.send(audioTrack, "abc")
	r.Close()
	if got := r.out.data(audioTrack); got != "ccdd" {
		t.Errorf("got %q", got)
	}
	if s := r.Status(); s[0].Emitted != 3 || s[0].Out != 6 || s[1].Changed != 6 || s[2].Dropped != 2 || s[2].Memory != 4*pageSize {
		t.Errorf("the counts are %+v", s)
	}
	if p := r.out.packets; p[1].Time != p[0].Time+time.Millisecond {
		t.Errorf("a packet and its double are at %v and %v", p[0].Time, p[1].Time)
	}
}

func TestAChangedPacketTakesItsNewFieldsAndKeepsItsExtensions(t *testing.T) {
	r := newRig(t, Source, Spec{Path: guest{wants: wantsVideo, packet: `
		(i64.store (local.get $p) (i64.add (i64.load (local.get $p)) (i64.const 7000000)))
		(i32.store offset=16 (local.get $p) (i32.const 16)) (i32.store offset=20 (local.get $p) (i32.const 5))
		(i32.store8 offset=29 (local.get $p) (i32.const 1))` + changed}.file(t)})
	r.in.Publish(&bridge.Packet{Track: videoTrack, Time: time.Second, Data: []byte("p"), Extensions: []byte("x"), Early: time.Second})
	r.Close()
	if p := r.out.packets[0]; p.Time != 1007*time.Millisecond || string(p.Data) != "hello" || !p.Key || string(p.Extensions) != "x" || p.Early != time.Second {
		t.Errorf("got %+v", p)
	}
}

func TestWhatIsHeldComesOutAtAFlush(t *testing.T) {
	r := newRig(t, Source, Spec{Path: guest{packet: drop, flush: `(call $emit (i32.const 65536))`}.file(t)})
	r.send(audioTrack, "ab")
	r.in.SetFormat(testFormat(t))
	r.send(audioTrack, "cd")
	r.Close()
	if got := r.out.data(audioTrack); got != "bd" || r.out.ends != 1 {
		t.Errorf("got %q and %d ends", got, r.out.ends)
	}
}

func TestCuesOfAnyStagePassTheTextPlugins(t *testing.T) {
	speaks := guest{packet: `(i32.store offset=24 (local.get $p) (i32.const 0)) (i32.store8 offset=28 (local.get $p) (i32.const 4)) (call $emit (local.get $p))`}
	text := guest{wants: uint32(kindText)<<8 | uint32(Text), packet: marks('T')}
	r := newRig(t, Source, Spec{Path: text.file(t)}, Spec{Path: speaks.file(t)})
	r.send(audioTrack, "ab")
	r.Close()
	if r.out.data(audioTrack) != "ab" || r.cues.data(cueTrack) != "TT" || r.Status()[1].Cues != 2 {
		t.Errorf("the sound is %q and the cues %q", r.out.data(audioTrack), r.cues.data(cueTrack))
	}
}

func TestSettingsTracksLogsAndMetrics(t *testing.T) {
	r := newRig(t, Source, Spec{Settings: map[string]string{"hello": "a\nb=c"}, Path: guest{
		init: `(call $log (i32.const 2) (i32.const 100) (call $setting (i32.const 16) (i32.const 5) (i32.const 100) (i32.const 50)))
			(call $metric (i32.const 16) (i32.const 1) (i32.const 1) (f64.convert_i32_s (call $setting (i32.const 16) (i32.const 4) (i32.const 0) (i32.const 0))))`,
		tracks: `(call $log (i32.const 1) (i32.add (local.get $p) (i32.const 96)) (i32.const 5))
			(call $metric (i32.const 16) (i32.const 2) (i32.const 1) (f64.convert_i32_s (i32.load offset=12 (local.get $p))))`,
		packet: `(call $metric (i32.const 16) (i32.const 3) (i32.const 0) (f64.const 1.5))`,
	}.file(t)})
	r.send(audioTrack, "ab")
	r.Close()
	r.log.Await(t, `level=WARN msg="plugin says" plugin=guest.wasm text="a b=c"`)
	r.log.Await(t, `text=wmav2`)
	if got, want := r.Status()[0].Metrics, []Metric{{"h", true, -1}, {"he", true, 320}, {"hel", false, 3}}; !slices.Equal(got, want) {
		t.Errorf("the metrics are %v, want %v", got, want)
	}
}

func TestOnlyTheMetadataThatWasChangedChanges(t *testing.T) {
	f := testFormat(t)
	seen := metadataOf(Source, f)
	if got, want := fmt.Sprint(seen), "[{Title Secret} {Author A} {WM/Album B} {Count 7} {Script/URL u1} {Script/URL u2}]"; got != want {
		t.Fatalf("the plugin sees %s, want %s", got, want)
	}
	if same, err := withMetadata(Source, f, seen); err != nil || same != f {
		t.Errorf("unchanged metadata gave a new format, and %v", err)
	}
	out, err := withMetadata(Source, f, metadata{{"Title", "Öffentlich"}, {"Count", "7"}, {"New", "n"}, {"Script/URL", "u2"}, {"Script/FILENAME", "added"}})
	if err != nil {
		t.Fatal(err)
	}
	h, err := asf.ParseHeader(out.Header)
	if err != nil || out.Title != "Öffentlich" || h.Content != (asf.Content{Title: out.Title}) || !slices.Equal(h.Scripts, []asf.ScriptCommand{{Time: 2 * time.Second, Type: "URL", Text: "u2"}}) {
		t.Fatalf("got %+v and %v", h, err)
	}
	var attributes []string
	for _, a := range h.Attributes {
		attributes = append(attributes, fmt.Sprint(a.Name, "=", a, ":", a.Type))
	}
	if got := strings.Join(attributes, " "); got != "Count=7:5 AspectRatioX=4:5 New=n:0" {
		t.Errorf("the attributes are %s", got)
	}
}

func checkMetadata(t *testing.T, b []byte) {
	m, err := parseMetadata(b)
	if err != nil {
		return
	}
	if string(m.append(nil)) != string(b) {
		t.Errorf("%q was read as %v", b, m)
	}
	if f, err := withMetadata(Source, testFormat(t), m); err == nil {
		if _, err := asf.ParseHeader(f.Header); err != nil {
			t.Errorf("%v makes a header that can't be read: %v", m, err)
		}
	}
}

func FuzzMetadata(f *testing.F) {
	f.Add(metadataOf(Source, testFormat(f)).append(nil))
	f.Fuzz(checkMetadata)
}

func TestDamagedMetadataIsRefusedOrMakesAValidHeader(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for range 2000 {
		b := metadataOf(Source, testFormat(t)).append(nil)
		b[random.IntN(len(b))] = byte(random.Uint32())
		checkMetadata(t, b[:len(b)-random.IntN(2)])
	}
}
