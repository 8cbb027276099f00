package record

import (
	"path/filepath"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

func TestTheQueueHolds4096FramesAnd32MiB(t *testing.T) {
	for count, size := range map[int]int{4096: 1, 32: 1 << 20} {
		synctest.Test(t, func(t *testing.T) {
			q, frame := newQueue(), item{packet: &bridge.Packet{Data: make([]byte, size)}}
			for range count {
				q.put(frame) // The bubble fails if this waits.
			}
			var entered atomic.Bool
			go func() {
				q.put(item{packet: &bridge.Packet{Data: []byte{0}}})
				entered.Store(true)
			}()
			if synctest.Wait(); entered.Load() {
				t.Errorf("%d frames of %d bytes left room for more", count, size)
			}
			q.taken(<-q.items)
			if synctest.Wait(); !entered.Load() {
				t.Error("taking a frame made no room")
			}
		})
	}
}

func TestAtMostEightFilesStayOpenForALateTrack(t *testing.T) {
	c := madeUp(9*time.Second, lane{gop: 10}, lane{silent: true})
	opts, finished := Options{Dir: t.TempDir(), Segment: time.Second}, 0
	cut := newSegmenter(&store{folder: filepath.Join(opts.Dir, folderName("")), disk: realDisk}, opts, func(*file) { finished++ })
	format := c.format()
	for _, f := range c.frames {
		check(t, cut.write(format, &bridge.Packet{Track: int(f.Stream), Time: f.Time, Key: f.Key, Data: f.Data}))
		check(t, cut.releaseAll()) // as the recorder does when they have waited
		if f.Time >= 7*time.Second && len(cut.files) != 8 {
			t.Errorf("at %v, %d files are open", f.Time, len(cut.files))
		}
	}
	if check(t, cut.end()); finished != 9 {
		t.Errorf("%d files were finished", finished)
	}
}
