package record

import (
	"errors"
	"os"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const picture, sound = 1, 2

// bench is a segmenter that cuts video and audio into files of a second.
type bench struct {
	*segmenter
	t        *testing.T
	format   *bridge.Format
	finished int
}

func newBench(t *testing.T) *bench {
	b := &bench{t: t, format: madeUp(0, lane{gop: 10}, lane{}).format()}
	opts := Options{Dir: t.TempDir(), Segment: time.Second}
	b.segmenter = newSegmenter(&store{folder: filepath.Join(opts.Dir, folderName("")), disk: realDisk}, opts, func(*file) { b.finished++ })
	t.Cleanup(b.abandon)
	return b
}

func (b *bench) send(track int, at time.Duration, key bool, size int) {
	b.t.Helper()
	check(b.t, b.write(b.format, &bridge.Packet{Track: track, Time: at, Key: key, Data: make([]byte, size)}))
}

func (b *bench) begin() *bench {
	b.send(picture, 0, true, 1)
	b.send(sound, 0, true, 1)
	return b
}

func TestEarlySoundWaits600MillisecondsForACut(t *testing.T) {
	for wait, want := range map[time.Duration]int{600*time.Millisecond - 1: 1, 600 * time.Millisecond: 0} {
		synctest.Test(t, func(t *testing.T) {
			b := newBench(t).begin()
			b.send(sound, time.Second, true, 1)
			time.Sleep(wait)
			check(t, b.flush(time.Now()))
			b.send(picture, time.Second, true, 1)
			check(t, b.end())
			if files := filesOf(b.opts); len(files) != 2 || len(ofStream(load(files[1]).frames, sound)) != want {
				t.Errorf("after %v, the second of %q does not have %d blocks of sound", wait, files, want)
			}
		})
	}
}

func TestAtMost1024FramesAnd16MiBAreHeld(t *testing.T) {
	for _, c := range []struct{ count, size int }{{1022, 1}, {1, 16<<20 - 2}} {
		b := newBench(t)
		b.send(sound, time.Second, true, 1)
		for range c.count {
			b.send(sound, 0, false, c.size) // too early to be written, which saves the time
		}
		if len(b.held) != 1+c.count || b.path() != "" {
			t.Errorf("of a byte and %d frames of %d bytes, %d are held", c.count, c.size, len(b.held))
		}
		if b.send(sound, time.Second, true, 1); len(b.held) != 0 || b.path() == "" {
			t.Errorf("after a byte, %d frames of %d bytes and a byte, %d are held", c.count, c.size, len(b.held))
		}
	}
}

func TestAFileStaysOpenFor15SecondsForASilentTrack(t *testing.T) {
	b := newBench(t).begin()
	b.send(picture, time.Second, true, 1)
	for want, at := range []time.Duration{15*time.Second - time.Millisecond, 15 * time.Second} {
		if b.send(picture, at, false, 1); b.finished != want {
			t.Errorf("at %v, %d files are finished", at, b.finished)
		}
	}
}

func TestAFileIsCutWithoutAKeyframeFiveMinutesLate(t *testing.T) {
	b := newBench(t).begin()
	for cuts, at := range []time.Duration{301*time.Second - time.Millisecond, 301 * time.Second} {
		if b.send(picture, at, false, 1); len(filesOf(b.opts)) != 1+cuts {
			t.Errorf("at %v, the files are %q", at, filesOf(b.opts))
		}
	}
}

func TestSoundFromUpTo250MillisecondsBeforeTheFirstFileIsKept(t *testing.T) {
	for early, want := range map[time.Duration]int{250 * time.Millisecond: 1, 251 * time.Millisecond: 0} {
		b := newBench(t)
		b.send(picture, time.Second, true, 1)
		check(t, b.releaseAll())
		b.send(sound, time.Second-early, true, 1)
		check(t, b.end())
		if got := len(ofStream(load(filesOf(b.opts)[0]).frames, sound)); got != want {
			t.Errorf("of sound that is %v early, %d blocks are recorded", early, got)
		}
	}
}

func TestARecordingIsTriedAgainAfterTenSeconds(t *testing.T) {
	for wait, want := range map[time.Duration]bool{10*time.Second - 1: false, 10 * time.Second: true} {
		synctest.Test(t, func(t *testing.T) {
			var full atomic.Bool
			d, c := realDisk, madeUp(time.Second, lane{})
			d.writeAt = func(f *os.File, data []byte, offset int64) (int, error) {
				if full.Load() {
					return 0, syscall.ENOSPC
				}
				return f.WriteAt(data, offset)
			}
			full.Store(true)
			s, r := c.start(Options{Dir: t.TempDir()}, d)
			defer r.Close()
			publish(s, c.frames[:1])
			if synctest.Wait(); !errors.Is(r.Status().Err, syscall.ENOSPC) {
				t.Fatalf("on a full disk the recorder is %+v", r.Status())
			}
			full.Store(false)
			time.Sleep(wait)
			publish(s, c.frames[1:2])
			if synctest.Wait(); (r.Status().File != "") != want {
				t.Errorf("after %v the recorder is %+v", wait, r.Status())
			}
		})
	}
}
