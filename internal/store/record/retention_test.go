package record

import (
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// archive makes three recordings, which are 30 days, 2 days and an hour old.
func archive(t *testing.T) (Options, []string) {
	opts := Options{Dir: t.TempDir(), Segment: time.Second}
	files := madeUp(3*time.Second, lane{gop: 10}).record(t, opts)
	for i, age := range []time.Duration{30 * 24 * time.Hour, 48 * time.Hour, time.Hour} {
		check(t, os.Chtimes(files[i], time.Time{}, time.Now().Add(-age)))
	}
	return opts, files
}

func wantFiles(t *testing.T, opts Options, want int) {
	t.Helper()
	synctest.Wait()
	if got := len(filesOf(opts)); got != want {
		t.Fatalf("%d recordings are left, want %d", got, want)
	}
}

func TestTighterRetentionIsAnnouncedAndWaits(t *testing.T) {
	for name, tighten := range map[string]func(*Options){
		"keep":     func(o *Options) { o.Keep = 24 * time.Hour },
		"max_size": func(o *Options) { o.MaxSize = 1 },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				opts, files := archive(t)
				log := testkit.NewLog(t)
				opts.Logger, opts.Keep = log.Logger(), 30*24*time.Hour+5*time.Minute
				r := New(bridge.NewStream(nil), opts)
				tighten(&opts)
				opts.RetentionFrom = time.Now().Add(10 * time.Minute)
				r = r.Renew(r.stream, opts)
				defer r.Close()

				wantFiles(t, opts, 3)
				if s := r.Status(); s.Expiring != 2 || !s.ExpiringAt.Equal(opts.RetentionFrom) || !strings.Contains(log.String(), `will be deleted" file=`+files[1]) {
					t.Errorf("the status is %+v, or the log does not name the files", s)
				}
				time.Sleep(10*time.Minute - time.Second)
				wantFiles(t, opts, 2) // the earlier retention has gone on
				time.Sleep(time.Second)
				wantFiles(t, opts, 1)
				if s := r.Status(); s.Expiring != 0 {
					t.Errorf("the status is still %+v", s)
				}
			})
		})
	}
}

func TestRetentionThatIsPutRightInTimeDeletesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		opts, _ := archive(t)
		opts.Keep, opts.RetentionFrom = time.Second, time.Now().Add(10*time.Minute)
		r := New(bridge.NewStream(nil), opts) // as for a point that a reload adds
		for _, keep := range []time.Duration{time.Minute, 365 * 24 * time.Hour} {
			time.Sleep(9 * time.Minute)
			opts.Keep, opts.RetentionFrom = keep, time.Now().Add(10*time.Minute)
			r = r.Renew(r.stream, opts)
		}
		defer r.Close()
		time.Sleep(time.Hour)
		wantFiles(t, opts, 3)
	})
}
