package record

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func TestCutsLoseAndRepeatNothing(t *testing.T) {
	for name, test := range map[string]struct {
		lanes   []lane
		aligned bool // every file has every track from zero on
	}{
		"in step":           {[]lane{{gop: 10}, {}}, true},
		"late sound":        {[]lane{{gop: 10}, {late: 5 * time.Second}}, true},
		"late video":        {[]lane{{gop: 10, late: 3 * time.Second}, {}}, false},
		"sound a bit early": {[]lane{{}, {gop: 10, late: 1500 * time.Millisecond}}, false},
		"three videos":      {[]lane{{gop: 10}, {gop: 7, late: time.Second}, {gop: 45}, {}}, false},
		"only sound":        {[]lane{{}, {late: time.Second}}, true},
		"video never comes": {[]lane{{gop: 10, silent: true}, {}}, true},
		"sound never comes": {[]lane{{gop: 10}, {silent: true}}, true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := madeUp(20*time.Second, test.lanes...)
			files := c.record(t, Options{Segment: 4 * time.Second})
			wantWhole(t, c, files)
			if len(files) != 5 {
				t.Errorf("20 s made %d files of 4 s", len(files))
			}
			for _, path := range files {
				if f := load(path).header.File; test.aligned && f.PlayDuration-f.Preroll != 4*time.Second {
					t.Errorf("%s lasts %v", path, f.PlayDuration-f.Preroll)
				}
			}
		})
	}
}

func TestEarlySoundWaitsForTheCut(t *testing.T) {
	c := madeUp(8*time.Second, lane{gop: 10, late: time.Second}, lane{})
	opts := Options{Dir: t.TempDir(), Segment: 4 * time.Second}
	cut := newSegmenter(&store{folder: filepath.Join(opts.Dir, folderName("")), disk: realDisk}, opts, func(*file) {})
	format := c.format()
	for _, f := range c.frames {
		check(t, cut.write(format, &bridge.Packet{Track: int(f.Stream), Time: f.Time, Key: f.Key, Data: f.Data}))
	}
	check(t, cut.end())
	for _, path := range filesOf(opts) {
		if sound := ofStream(load(path).frames, 2); len(sound) != 40 || sound[0].Time != 0 {
			t.Errorf("%s has %d blocks of sound", path, len(sound))
		}
	}
}

func TestAFormatThatChangesBetweenKeyframesLosesNothing(t *testing.T) {
	before := madeUp(6*time.Second, lane{gop: 20}, lane{late: time.Second})
	after := madeUp(6*time.Second, lane{gop: 20}, lane{late: time.Second})
	after.header.Streams = append(after.header.Streams, asf.Stream{Number: 3, Type: asf.CommandMedia})
	cue := asf.ScriptCommand{Time: 3 * time.Second, Type: "TEXT", Text: "hello"}.Frame(3)
	cue.Extensions = bytes.Repeat([]byte{7}, 300)
	after.frames = slices.Insert(after.frames, 50, cue)

	opts := Options{Dir: t.TempDir()}
	s, r := before.start(opts, realDisk)
	publish(s, after.frames[:50])
	s.SetFormat(after.format())
	publish(s, after.frames[50:])
	r.Close()
	wantWhole(t, after, filesOf(opts))
	if n := len(filesOf(opts)); n != 2 {
		t.Errorf("two formats made %d files", n)
	}
}

func TestEachBroadcastGetsAFile(t *testing.T) {
	c, opts, s := madeUp(2*time.Second, lane{gop: 10}, lane{}), Options{Dir: t.TempDir()}, bridge.NewStream(nil)
	r := New(s, opts)
	defer r.Close()
	for n := 1; n <= 2; n++ {
		s.SetFormat(c.format())
		testkit.Eventually(t, "it reads", func() bool { return len(s.Readers()) == 1 && s.Readers()[0].Peer.Protocol == Protocol })
		publish(s, c.frames)
		s.End()
		testkit.Eventually(t, "it has finished", func() bool { st := r.Status(); return st.Files == n && st.File == "" })
		wantWhole(t, c, filesOf(opts)[n-1:])
	}
	if got, want := r.Status().Bytes, 2*stat(t, filesOf(opts)[0]).Size(); int64(got) != want {
		t.Errorf("the status counts %d bytes of %d", got, want)
	}
}

func TestScriptsInTheHeaderKeepTheirPlace(t *testing.T) {
	c := madeUp(8*time.Second, lane{})
	c.header.Scripts = []asf.ScriptCommand{{Time: 4 * time.Second, Type: "URL", Text: "a"}, {Time: 9 * time.Second, Type: "URL", Text: "b"}}
	got := load(c.record(t, Options{Segment: 4 * time.Second})[1]).header.Scripts
	if want := []asf.ScriptCommand{{Time: 5 * time.Second, Type: "URL", Text: "b"}}; !slices.Equal(got, want) {
		t.Errorf("the second file has %v", got)
	}
}

func TestFlushingCostsNoSpace(t *testing.T) {
	c := madeUp(3*time.Second, lane{gop: 10}, lane{})
	s := &store{folder: t.TempDir(), disk: realDisk}
	f, err := s.create(c.header, 0, 0)
	check(t, err)
	for i, frame := range c.frames {
		check(t, f.write(&bridge.Packet{Track: int(frame.Stream), Time: frame.Time, Key: frame.Key, Data: frame.Data}, &track{paces: true}))
		check(t, f.flush())
		if !slices.EqualFunc(load(f.path).frames, c.frames[:i+1], sameFrame) {
			t.Fatalf("frame %d is not on the disk", i)
		}
	}
	check(t, f.finish())
	if got, want := load(f.path).header.File.Packets, load(c.record(t, Options{})[0]).header.File.Packets; got != want {
		t.Errorf("%d packets, and %d without flushing", got, want)
	}
}

func TestAFullDiskPausesTheRecording(t *testing.T) {
	var full atomic.Bool
	d := disk{writeAt: func(f *os.File, b []byte, offset int64) (int, error) {
		if full.Load() {
			n, _ := f.WriteAt(b[:len(b)/2], offset)
			return n, syscall.ENOSPC
		}
		return f.WriteAt(b, offset)
	}}
	c, log := madeUp(9*time.Second, lane{gop: 10}, lane{}), testkit.NewLog(t)
	opts := Options{Dir: t.TempDir(), Logger: log.Logger()}
	s, r := c.start(opts, d)
	defer r.Close()
	publish(s, c.frames[:60])
	testkit.Eventually(t, "all is written", func() bool { st := r.Status(); return st.Bytes > 5000 && len(load(st.File).frames) == 60 })
	full.Store(true)
	publish(s, c.frames[60:70])
	testkit.Eventually(t, "it stops", func() bool { st := r.Status(); return errors.Is(st.Err, syscall.ENOSPC) && st.File == "" })
	log.Await(t, `level=ERROR msg="recording stopped`)
	log.Await(t, "can't finish a recording")

	full.Store(false)
	publish(s, c.frames[70:])
	r.Close()
	check(t, r.Status().Err)
	files := filesOf(opts)
	if len(files) != 2 || len(wantFinished(t, files[0]).frames) < 60 {
		t.Fatalf("the first of %v lacks frames", files)
	}
	wantWhole(t, content{c.header, c.frames[80:]}, files[1:])
}

func TestAFolderThatCannotBeMadeIsReported(t *testing.T) {
	c := madeUp(time.Second, lane{})
	s, r := c.start(Options{Dir: testkit.WriteFile(t, "file", nil)}, realDisk)
	publish(s, c.frames)
	r.Close()
	if st := r.Status(); st.Err == nil || st.Files != 0 {
		t.Errorf("the status is %+v", st)
	}
}

func TestAStuckDiskHoldsUpNobody(t *testing.T) {
	stuck := make(chan struct{})
	c, opts := madeUp(5*time.Second, lane{gop: 10}, lane{}), Options{Dir: t.TempDir()}
	s, r := c.start(opts, disk{writeAt: func(f *os.File, b []byte, offset int64) (int, error) {
		<-stuck
		return f.WriteAt(b, offset)
	}})
	publish(s, c.frames)
	check(t, r.Status().Err)
	close(stuck)
	r.Close()
	wantWhole(t, c, filesOf(opts))
}

func TestNewOptionsLoseNothingWhileTheDiskIsSlow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stuck := make(chan struct{})
		c, opts := madeUp(5*time.Second, lane{gop: 10}), Options{Dir: t.TempDir(), Segment: time.Second}
		s, old := c.start(opts, disk{writeAt: func(f *os.File, b []byte, offset int64) (int, error) {
			<-stuck
			return f.WriteAt(b, offset)
		}})
		publish(s, c.frames[:25])
		opts.Segment = time.Hour
		r := old.Renew(old.stream, opts)
		synctest.Wait()
		publish(s, c.frames[25:])
		synctest.Wait()
		close(stuck)
		r.Close()
		c.frames = slices.Concat(c.frames[:25], c.frames[20:]) // it begins at the latest keyframe
		files := filesOf(opts)
		if wantWhole(t, c, files); len(files) != 4 {
			t.Errorf("want three short files and a long one, got %q", files)
		}
	})
}

func TestNames(t *testing.T) {
	// Later releases must find the same folders and files.
	if got := folderName("Live"); got != "live-247610f4dedd4ab7" {
		t.Errorf("the folder of Live is %s", got)
	}
	if got := fileName(time.Date(2026, 3, 1, 9, 14, 2, 5e6, time.UTC)); got != "2026-03-01T09-14-02.005Z.asf" || !isFileName(got) {
		t.Errorf("a file is named %s", got)
	}
	if folderName("CAFÉ") != folderName("cafe\u0301") {
		t.Error("two spellings of a point have two folders")
	}
	long, seen := strings.Repeat("語", 80), make(map[string]bool)
	for _, point := range []string{"a/b", "a_b", "a.b", "a b", `a\b`, "..", "../..", "con", "c:", long, long + "x"} {
		name := folderName(point)
		if seen[name] || !filepath.IsLocal(name) || strings.ContainsAny(name, `/\:. `) || len(name) > 65 {
			t.Errorf("the folder of %q is %q", point, name)
		}
		seen[name] = true
	}
}
