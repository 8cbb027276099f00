package server

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func recordings(t *testing.T, dir string) []string {
	files, err := filepath.Glob(filepath.Join(dir, "*", "*.asf"))
	if err != nil {
		t.Fatal(err)
	}
	return files
}

// recordedSound counts the frames of track 1 in all recordings.
func recordedSound(t *testing.T, dir string) (frames int) {
	for _, path := range recordings(t, dir) {
		file, err := os.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close()
		reader, err := asf.NewReader(file)
		for err == nil {
			var frame asf.Frame
			if frame, err = reader.ReadFrame(); frame.Stream == 1 {
				frames++
			}
		}
		if !errors.Is(err, io.EOF) {
			t.Fatal(err)
		}
	}
	return frames
}

// passThrough returns the settings of a plugin that looks at all of the source.
func passThrough(t *testing.T) string {
	const text = `(module (memory (export "memory") 1)
		(func (export "abi_version") (result i32) (i32.const 1)) (func (export "wants") (result i32) (i32.const 0xF01))
		(func (export "buffer") (param i32) (result i32) (i32.const 8)) (func (export "on_packet") (param i32) (result i32) (i32.const 0)))`
	code := testkit.Run(t, "wat2wasm", "--output=-", testkit.WriteFile(t, "a.wat", []byte(text)))
	return fmt.Sprintf("plugins: [{path: %q, time_limit: 1s}]", testkit.WriteFile(t, "a.wasm", code))
}

func TestWhatTheDelayHoldsIsRecordedAtAReloadAndAtShutdown(t *testing.T) {
	dir := t.TempDir()
	settings := func(more string) string { return fmt.Sprintf("points: {live: {record: {dir: %q}, %s}}", dir, more) }
	r := newRig(t, settings("captions: {delay: 30s}"))
	source, at := r.start(r.setUp(module.PublishRequest{Point: "live"})), time.Duration(0)
	for _, next := range []string{"captions: {delay: 29s}", "", "captions: {delay: 30s}, " + passThrough(t)} {
		r.play(source, at, at+5*time.Second)
		at += 5 * time.Second
		if got := r.change(settings(next)); got.Error != "" {
			t.Fatal(got.Error)
		}
	}
	r.play(source, at, at+5*time.Second)
	r.Close()
	if got := recordedSound(t, dir); got != 200 {
		t.Errorf("%d of 200 frames were recorded", got)
	}
}

func TestFortyMinutesInOneBurstAreRecordedWhole(t *testing.T) {
	for name, more := range map[string]func(*testing.T) string{
		"plain":            func(*testing.T) string { return "" },
		"through a delay":  func(*testing.T) string { return "captions: {delay: 30s}" },
		"through a plugin": passThrough,
	} {
		t.Run(name, func(t *testing.T) {
			const frames = 40 * 60 * 25
			dir := t.TempDir()
			r := newRig(t, fmt.Sprintf("points: {live: {record: {dir: %q}, %s}}", dir, more(t)))
			source, data := r.start(r.setUp(module.PublishRequest{Point: "live"})), make([]byte, 200)
			for i := range frames {
				if err := source.Write(&bridge.Packet{Track: 1, Time: time.Duration(i) * time.Second / 25, Key: true, Data: data}); err != nil {
					t.Fatal(err)
				}
			}
			r.Close()
			if got := recordedSound(t, dir); got != frames {
				t.Errorf("%d of %d frames were recorded", got, frames)
			}
		})
	}
}

func TestAReloadThatTightensRetentionDeletesNothingYet(t *testing.T) {
	dir := t.TempDir()
	const settings = "points: {live: {record: {dir: %q, segment: 1s, keep: %s}}}"
	r := newRig(t, fmt.Sprintf(settings, dir, "720h"))
	r.play(r.start(r.setUp(module.PublishRequest{Point: "live"})), 0, 3*time.Second)
	testkit.Eventually(t, "two files are finished", func() bool { return len(recordings(t, dir)) == 3 })
	r.change(fmt.Sprintf(settings, dir, "1s"))
	recording := func() *admin.Recording { return adminBackend{r.Server}.describe(r.point("live")).Recording }
	testkit.Eventually(t, "the files are due to go", func() bool { return recording().Expiring != nil && recording().Expiring.Files >= 3 })
	if wait := time.Until(recording().Expiring.At); wait < 8*time.Minute || wait > 10*time.Minute {
		t.Errorf("they go in %v", wait)
	}
}
