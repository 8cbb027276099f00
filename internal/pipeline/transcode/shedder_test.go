package transcode

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestRenditionsAreShedFromTheLargestAndComeBackFromTheSmallest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		log := testkit.NewLog(t)
		tr := &Transcoder{log: log.Logger(), out: newOutput(bridge.NewStream(nil), nil)}
		tr.renditions = tr.out.addRenditions([]config.Rendition{{Size: config.Size{Height: 180}}, {Size: config.Size{Width: 640}}})
		bus := newPictureBus(tr)
		const step = 100 * time.Millisecond
		// run lets the lag change steadily, and returns the renditions that are paused then.
		run := func(d, lag, change time.Duration) string {
			for range d / step {
				bus.shedder.observe(lag)
				lag += change
				time.Sleep(step)
			}
			_, paused, _ := strings.Cut(strings.Join(tr.Status().Problems, ""), "paused: ")
			return paused
		}
		for _, c := range []struct {
			what           string
			d, lag, change time.Duration
			paused         string
		}{
			{"catching up after a burst", 2 * time.Second, 2 * time.Second, -step / 2, ""},
			{"keeping up", time.Second, 0, 0, ""},
			{"falling behind", 700 * time.Millisecond, 800 * time.Millisecond, step / 4, "640x"},
			{"still falling behind", 500 * time.Millisecond, time.Second, step / 4, "640x, 180p"},
			{"keeping up for a while", 29 * time.Second, 0, 0, "640x, 180p"},
			{"keeping up for longer", 2 * time.Second, 0, 0, "640x"},
			{"falling behind again", 700 * time.Millisecond, time.Second, 0, "640x, 180p"},
			{"waiting twice as long", 58 * time.Second, 0, 0, "640x, 180p"},
			{"keeping up for good", 35 * time.Second, 0, 0, ""},
		} {
			if got := run(c.d, c.lag, c.change); got != c.paused {
				t.Fatalf("after %s, %q are paused, want %q", c.what, got, c.paused)
			}
		}
		if n := strings.Count(log.String(), "can't keep up"); n != 1 {
			t.Errorf("the log says so %d times", n)
		}
	})
}

func TestAPictureQueueIsBoundedAndResumesAtAGOP(t *testing.T) {
	format, pool, start := &pictureFormat{}, newPicturePool(), time.Now()
	for name, c := range map[string]struct {
		size int
		step time.Duration
		fit  int
	}{
		"by time": {1, time.Second / 10, 21}, "by bytes": {8 << 20, 0, 8}, "never below four": {32 << 20, time.Minute, 4},
	} {
		q, data := newPictureQueue(true), make([]byte, c.size)
		put := func(n int) bool {
			info := pictureInfo{format: format, Time: time.Duration(n), startsGOP: n%30 == 0, arrived: start.Add(time.Duration(n) * c.step)}
			return q.put(&picture{info, pool.adopt(data)})
		}
		fit := 0
		for !put(fit) {
			fit++
		}
		for n := fit + 1; n <= 30; n++ {
			put(n)
		}
		if next, err := q.take(t.Context(), format.asFormat()); fit != c.fit || err != nil || next.Time != 30 {
			t.Errorf("%s: %d pictures fit, and after the overflow comes %+v, %v", name, fit, next, err)
		}
	}
}
