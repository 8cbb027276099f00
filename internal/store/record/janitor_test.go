package record

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestRetentionDeletesOnlyItsOwnOldFiles(t *testing.T) {
	c, opts := madeUp(3*time.Second, lane{gop: 10}), Options{Dir: t.TempDir(), Point: "a", Segment: time.Second}
	own := c.record(t, opts)
	other := c.record(t, Options{Dir: opts.Dir, Point: "a/b"})[0]
	folder := filepath.Dir(own[0])

	// Another server is recording the same point.
	s, busy := c.start(Options{Dir: opts.Dir, Point: "A"}, realDisk)
	defer busy.Close()
	publish(s, c.frames)
	testkit.Eventually(t, "all is written", func() bool { st := busy.Status(); return st.File != "" && len(load(st.File).frames) == 30 })
	open := busy.Status().File
	unfinished := must(os.ReadFile(open))

	spared := []string{other, open}
	for name, b := range map[string][]byte{
		"2001-01-01T00-00-00.000Z.asf": []byte("notes"),
		"2002-01-01T00-00-00.000Z.asf": must(os.ReadFile(own[0])),
		"2003-01-01T00-00-00.000Z.asf": unfinished,
		"2004-01-01T00-00-00.000Z.asf": must(os.ReadFile(other)),
		"best of.asf":                  must(os.ReadFile(own[0])),
	} {
		spared = append(spared, filepath.Join(folder, name))
		check(t, os.WriteFile(filepath.Join(folder, name), b, 0o600))
	}
	for _, path := range slices.Concat(spared, own[:2]) {
		check(t, os.Chtimes(path, time.Time{}, time.Now().Add(-2*time.Hour)))
	}
	Recover(opts.Dir, nil)
	opts.Keep = time.Hour
	New(bridge.NewStream(nil), opts).Close()

	for _, path := range slices.Concat(spared, own) {
		if _, err := os.Stat(path); (err != nil) != slices.Contains(own[:2], path) {
			t.Errorf("%s: %v", path, err)
		}
	}
	for _, path := range []string{open, filepath.Join(folder, "2003-01-01T00-00-00.000Z.asf")} {
		if !bytes.Equal(must(os.ReadFile(path)), unfinished) {
			t.Errorf("%s was changed", path)
		}
	}
}

func TestMaxSizeKeepsTheNewest(t *testing.T) {
	const limit = 200_000
	c := madeUp(time.Minute, lane{gop: 10})
	files, total, frames := c.record(t, Options{MaxSize: limit}), int64(0), 0
	for _, path := range files {
		total, frames = total+stat(t, path).Size(), frames+len(load(path).frames)
	}
	if total > limit || total < limit/2 {
		t.Errorf("%d bytes are left, with a limit of %d", total, limit)
	}
	wantWhole(t, content{c.header, c.frames[len(c.frames)-frames:]}, files)
}
