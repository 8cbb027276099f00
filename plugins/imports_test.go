package plugins

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

const (
	importsFile  = `(import "wmbridge" "file" (func $file (param i32 i32 i32 i32) (result i32)))`
	importsEvent = `(import "wmbridge" "event" (func $event (param i32 i32 i32 i32)))`
)

func TestAPluginReadsItsFileAndIsReplacedWhenThatChanges(t *testing.T) {
	t.Parallel()
	logo := testkit.WriteFile(t, "logo", []byte("1st"))
	r := newRig(t, Source, Spec{
		Files: map[string]string{"hello": logo, "spare": logo}, Settings: map[string]string{"hello": "", "typo": ""},
		Path: guest{head: importsFile, packet: `
			(drop (call $setting (i32.const 16) (i32.const 5) (i32.const 0) (i32.const 0)))
			(if (i32.ne (call $file (i32.const 16) (i32.const 4) (i32.const 0) (i32.const 0)) (i32.const -1)) (then (unreachable)))
			(if (i32.ne (call $file (i32.const 16) (i32.const 5) (i32.add (local.get $p) (i32.const 32)) (i32.const 1)) (i32.const 3))
				(then (unreachable)))` + changed}.file(t),
	})
	r.send(audioTrack, "a")
	replaceFile(t, logo, []byte("2nd"))
	r.until(t, "the new file is in use", audioTrack, "a", func() bool {
		r.send(videoTrack, "K")
		return strings.HasSuffix(r.out.data(audioTrack), "2")
	})
	s := r.Status()[0]
	if got := slices.Compact([]byte(r.out.data(audioTrack))); string(got) != "12" || s.Err != nil {
		t.Errorf("got %q, and %v", got, s.Err)
	}
	if got := fmt.Sprint(s.UnreadSettings, s.UnreadFiles); got != "[typo] [spare]" {
		t.Errorf("the unread settings and files are %s", got)
	}
}

func TestFilesAreLimited(t *testing.T) {
	largest := testkit.WriteFile(t, "a", make([]byte, maxFileSize))
	many := make(map[string]string)
	for i := range maxFiles + 1 {
		many[fmt.Sprint(i)] = largest
	}
	for want, paths := range map[string]map[string]string{
		"<nil>":                          {"a": largest},
		`"a": it has 4194305 bytes`:      {"a": testkit.WriteFile(t, "b", make([]byte, maxFileSize+1))},
		`its file "a": it is not a file`: {"a": t.TempDir()},
		"17 files, and the limit is 16":  many,
	} {
		if _, err := readFiles(paths); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestEventsAreRateLimitedAndTheDroppedOnesCounted(t *testing.T) {
	var events []Event
	// Offline, the limit goes by the stream's time.
	r := newRigWith(t, SetOptions{Offline: true, Events: EventHandlerFunc(func(e Event) { events = append(events, e) })}, Picture, Spec{Path: guest{
		wants: wantsPictures, head: importsEvent, packet: `
			(memory.fill (i32.const 1000) (i32.const 120) (i32.const 600)) (i32.store8 (i32.const 1001) (i32.const 10))
			(call $event (i32.const 16) (i32.const 5) (i32.const 1000) (i32.const 600))`,
	}.file(t)})
	r.show(t, strings.Repeat("a", 30)) // 1.2 s
	s := r.Status()[0]
	if len(events) != eventBurst+1 || s.Events != eventBurst+1 || s.DroppedEvents != 30-eventBurst-1 {
		t.Fatalf("%d events came, and the status is %+v", len(events), s)
	}
	want := Event{Plugin: "guest.wasm", Name: "hello", Text: "x " + strings.Repeat("x", 510), Time: time.Hour + 40*time.Millisecond}
	if last := events[eventBurst]; events[0] != want || last.DroppedBefore < 15 {
		t.Errorf("the first is %+v, and the last %+v", events[0], last)
	}
	if log := r.log.String(); strings.Count(log, "event=hello") != len(events) || strings.Count(log, "more events than the limit") != 1 {
		t.Errorf("the log is\n%s", log)
	}
}

func TestAnEventNeedsAValidName(t *testing.T) {
	r := newRig(t, Picture, Spec{Path: guest{
		wants: wantsPictures, head: importsEvent, packet: `(call $event (i32.const 15) (i32.const 5) (i32.const 0) (i32.const 0))`,
	}.file(t)})
	r.show(t, "a")
	r.requireError(t, `the event "\x00hell" must have a name like`)
}

func TestAGuestThatTriesTheNetworkIsToldThatThereIsNone(t *testing.T) {
	says := func(text string) guest {
		return guest{head: fmt.Sprintf(`(data (i32.const 100) %q)`, text), packet: fmt.Sprintf(`(call $fail (i32.const 100) (i32.const %d))`, len(text))}
	}
	for name, g := range map[string]guest{
		"WASI":              {head: wasi("sock_shutdown", "i32 i32"), packet: `(if (call $sock_shutdown (i32.const 3) (i32.const 0)) (then (unreachable)))`},
		"Go's error":        says("dial tcp 127.0.0.1:9: Connection refused"),
		"Rust's error":      says("operation not supported on this platform"),
		"an unknown import": {head: `(import "wasi:sockets/tcp" "start-connect" (func))`},
	} {
		r := newRig(t, Source, Spec{Path: g.file(t)})
		r.send(audioTrack, "a")
		r.Close()
		t.Run(name, func(t *testing.T) {
			r.requireError(t, "the sandbox has no network")
			r.log.Await(t, noNetwork)
		})
	}
}

func TestWarningsOfAPluginThatLoads(t *testing.T) {
	for _, c := range []struct {
		guest
		want string
	}{
		{guest{wants: wantsOf(Source, allKinds)}, ""},
		{guest{wants: wantsOf(Picture, kindVideo|kindText)}, ""},
		{guest{wants: wantsOf(PCM, kindAudio|kindText)}, ""},
		{guest{wants: wantsOf(Picture, kindVideo|kindAudio)}, "audio, which the picture stage never carries"},
		{guest{wants: wantsOf(Output, allKinds)}, "text and data, which the output stage never carries"},
		{guest{wants: wantsOf(Text, kindVideo)}, "video, which the text stage never carries"},
		{guest{wants: wantsOf(PCM, kindVideo)}, "decoded video is in the picture stage"},
		{guest{wants: wantsOf(PCM, allKinds)}, "for cues too, ask for audio and text"},
		{guest{head: `(data (i32.const 100) "net.fakeConnect")`}, "the sandbox has no network"},
	} {
		r := newRig(t, Source, Spec{Path: c.file(t)})
		got := strings.Join(r.plugins[0].Warnings(), "\n")
		if !strings.Contains(got, c.want) || (got == "") != (c.want == "") || !strings.Contains(r.log.String(), c.want) {
			t.Errorf("the warnings are %q, want %q there and in the log", got, c.want)
		}
	}
}
