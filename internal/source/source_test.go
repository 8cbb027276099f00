package source_test

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/dev/sourcetest"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/source"
	"github.com/wmbridge/wmbridge/internal/source/file"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func play(t *testing.T, standby bool, items ...string) *sourcetest.Rig {
	return sourcetest.Play(t, module.Pullers{module.LocalPath: file.Pull}, standby, items...)
}

func TestEachItemGoesToThePullerOfItsScheme(t *testing.T) {
	camera := func(ctx context.Context, p module.Pull) error {
		s, err := p.Claim(bridge.Peer{}, func(error) {})
		if err != nil {
			return err
		}
		defer s.Close()
		err = s.SetFormat(&bridge.Format{Title: p.Item, Tracks: []bridge.Track{{Kind: bridge.Video, Codec: "h264"}}})
		sleep.For(ctx, time.Minute)
		return err
	}
	synctest.Test(t, func(t *testing.T) {
		r := sourcetest.Play(t, module.Pullers{"cam": camera}, false, "other://me:secret@host/1", "CAM://host/2")
		time.Sleep(time.Second)
		formats, _ := r.Seen()
		if fmt.Sprint(formats) != "[CAM://host/2]" || r.Errors.String() != "source other://host/1: the scheme \"other\" is not supported\n" {
			t.Errorf("%q has played, with the errors %s", formats, r.Errors)
		}
	})
}

func TestFilesLoopForAnHourInStepWithTheClock(t *testing.T) {
	clip, talk := testkit.WriteFile(t, "clip.wmv", demo.Clip), testkit.WriteFile(t, "talk.wmv", demo.Talk)
	for name, c := range map[string]struct {
		items   []string
		formats int
	}{"one": {[]string{clip}, 1}, "a list": {[]string{clip, filepath.Join(t.TempDir(), "gone.wmv"), talk}, 326}} {
		synctest.Test(t, func(t *testing.T) {
			r := play(t, false, c.items...)
			for range 3600 {
				if time.Sleep(time.Second); r.Starved() {
					t.Fatalf("%s: the point is starved", name)
				}
			}
			if formats, edge := r.Seen(); len(formats) < c.formats || len(formats) > c.formats+c.formats/50 || (edge-time.Hour).Abs() > 2*time.Second {
				t.Errorf("%s: after an hour there were %d formats, and the stream is at %v", name, len(formats), edge)
			}
			if missed := strings.Contains(r.Errors.String(), "gone.wmv"); missed != (len(c.items) > 1) {
				t.Errorf("%s: the errors are %.200s", name, r.Errors)
			}
		})
	}
}

func TestWhatFailsIsTriedLessAndLessOften(t *testing.T) {
	dir, text := t.TempDir(), testkit.WriteFile(t, "text.wmv", bytes.Repeat([]byte("text"), 100))
	synctest.Test(t, func(t *testing.T) {
		r := play(t, false, dir, text)
		time.Sleep(time.Minute)
		if n := strings.Count(r.Errors.String(), "it is not a file"); n < 10 || n > 21 || strings.Count(r.Errors.String(), "not an ASF") != n {
			t.Errorf("the errors are %s", r.Errors)
		}
	})
}

func TestAFallbackTakesOverWithinTwoSecondsEachTime(t *testing.T) {
	clip := testkit.WriteFile(t, "clip.wmv", demo.Clip)
	synctest.Test(t, func(t *testing.T) {
		r := play(t, true, clip)
		for range 3 {
			own, err := r.Claim(bridge.Peer{})
			if err != nil {
				t.Fatal(err)
			}
			if err := own.SetFormat(&bridge.Format{Title: "own", Tracks: []bridge.Track{{ID: 1, Kind: bridge.Audio}}}); err != nil {
				t.Fatal(err)
			}
			for at := time.Duration(0); at < 5*time.Second; at += 100 * time.Millisecond {
				time.Sleep(100 * time.Millisecond)
				if err := own.Write(&bridge.Packet{Track: 1, Time: at}); err != nil {
					t.Fatal(err)
				}
			}
			before, stopped := r.Seen()
			time.Sleep(1999 * time.Millisecond)
			if after, edge := r.Seen(); before[len(before)-1] != "own" || after[len(after)-1] != "wmbridge demo" || edge < stopped+time.Second {
				t.Fatalf("the formats went from %q to %q, and the time from %v to %v", before, after, stopped, edge)
			}
			time.Sleep(time.Second)
		}
		if r.Errors.String() != "" {
			t.Errorf("handing back is taken for an error: %s", r.Errors)
		}
	})
}

func TestTheWaitBetweenRoundsDoublesFromAQuarterOfASecondToEight(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		point, longest := bridge.NewPoint("live", bridge.PointOptions{}), make([]time.Duration, 8)
		defer point.Close()
		for range 500 { // Chance takes up to half off each.
			ctx, cancel := context.WithCancel(t.Context())
			var failed []time.Time
			source.Run(ctx, point, source.Options{Items: []string{"://"}, Logger: slog.New(slog.DiscardHandler), OnError: func(error) {
				if failed = append(failed, time.Now()); len(failed) > len(longest) {
					cancel()
				}
			}})
			cancel()
			for i := range longest {
				longest[i] = max(longest[i], failed[i+1].Sub(failed[i]))
			}
		}
		for i, got := range longest {
			if want := min(250*time.Millisecond<<i, 8*time.Second); got > want || got < want-want/40 {
				t.Errorf("wait %d is up to %v, want %v", i+1, got, want)
			}
		}
	})
}
