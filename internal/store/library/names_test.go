package library

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (f *Folder) has(name string) bool {
	file, err := f.Open(name, bridge.Peer{})
	return err == nil && file.Close() == nil
}

// warm asks for missing names until the cache answers for the top directory.
func (f *Folder) warm() {
	f.has("missing.wmv")
	time.Sleep(f.names.listings[0].version.tick() + time.Millisecond)
	f.has("missing.wmv")
}

func TestANewOrRenamedFileIsFoundAtOnceInAnyLetterCase(t *testing.T) {
	dir := t.TempDir()
	f, at := New(dir), func(name string, i int) string { return filepath.Join(dir, fmt.Sprint(name, i, ".wmv")) }
	for i := range 200 {
		if i%50 == 0 {
			f.warm()
		}
		before, err := os.Stat(dir)
		check(t, errors.Join(err, os.WriteFile(at("new", i), nil, 0o600)))
		check(t, os.Chtimes(dir, time.Time{}, before.ModTime())) // as rsync may
		if !f.has(fmt.Sprint("NEW", i, ".wmv")) {
			t.Fatalf("new file %d is not found", i)
		}
		check(t, os.Rename(at("new", i), at("renamed", i)))
		if !f.has(fmt.Sprint("RENAMED", i, ".wmv")) || f.has(fmt.Sprint("NEW", i, ".wmv")) {
			t.Fatalf("the renaming of file %d is not noticed", i)
		}
	}
}

func TestAnUnchangedDirectoryIsListedOnceAMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := New(t.TempDir())
		f.warm()
		first := time.Now()
		for _, want := range []time.Time{first, first.Add(maxListingAge)} {
			time.Sleep(maxListingAge / 2)
			f.has("other.wmv")
			if got := f.names.listings[0].listedAt; !got.Equal(want) {
				t.Errorf("after %v it was last listed at %v", time.Since(first), got.Sub(first))
			}
		}
	})
}

func TestAListingIsNotTrustedWhileAChangeCouldKeepItsVersion(t *testing.T) {
	seen := time.Now()
	for modified, tick := range map[int64]time.Duration{1e9: 2 * time.Second, 1e9 + 1e7: 16 * time.Millisecond} {
		for after, want := range map[time.Duration]bool{0: false, tick: false, 4 * tick: true} {
			l := listing{version: version{modified: modified}, seenAt: seen, listedAt: seen.Add(after)}
			if got := l.current(seen.Add(10 * time.Second)); got != want {
				t.Errorf("with a tick of %v, a listing made after %v is trusted: %t", tick, after, got)
			}
		}
	}
}

func TestTheCacheIsBoundedInListingsAndInNames(t *testing.T) {
	dir := t.TempDir()
	f := New(dir)
	for i := range maxCachedListings + 1 {
		check(t, os.Mkdir(filepath.Join(dir, fmt.Sprint(i)), 0o700))
		f.has(fmt.Sprint(i, "/missing.wmv"))
	}
	if len(f.names.listings) != maxCachedListings {
		t.Errorf("%d listings are kept", len(f.names.listings))
	}
	f.names.listings[9].size = maxCachedNames
	f.has("missing.wmv")
	if want := maxCachedListings - 9; len(f.names.listings) != want {
		t.Errorf("%d listings are kept, want %d", len(f.names.listings), want)
	}
}

// BenchmarkOpenAmong50000Files reports what a name costs as a multiple of one that is
// spelled as on the disk. "uncached" is a missing name just after the folder has changed.
func BenchmarkOpenAmong50000Files(b *testing.B) {
	dir := b.TempDir()
	for i := range 50_000 {
		check(b, os.WriteFile(filepath.Join(dir, fmt.Sprintf("Council meeting %05d.wmv", i)), nil, 0o600))
	}
	f := New(dir)
	f.warm()
	cost := func(f *Folder, name string, want bool, times int) float64 {
		began := time.Now()
		for range times {
			if f.has(name) != want {
				b.Fatalf("%s is found: %t", name, !want)
			}
		}
		return float64(time.Since(began)) / float64(times)
	}
	var exact, wrongCase, missing, uncached float64
	for b.Loop() {
		exact += cost(f, "Council meeting 25000.wmv", true, 1000)
		wrongCase += cost(f, "COUNCIL MEETING 25000.wmv", true, 1000)
		missing += cost(f, "missing.wmv", false, 1000)
		uncached += cost(New(dir), "missing.wmv", false, 1)
	}
	b.ReportMetric(exact/float64(b.N), "ns/op")
	b.ReportMetric(wrongCase/exact, "wrong-case/exact")
	b.ReportMetric(missing/exact, "missing/exact")
	b.ReportMetric(uncached/exact, "uncached/exact")
}
