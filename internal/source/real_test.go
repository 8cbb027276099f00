package source_test

import (
	"bytes"
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/sourcetest"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/source/asfplay"
)

// Their sound comes in bursts, up to seconds ahead of any picture.
var realFiles = []string{
	"mswin-TallShip-medium.wmv", "mswin-seattle.wmv", "mswin-smooth.wmv", "wpf-msdn-news.wmv", "peercast-live-rebuilt.wmv",
	"tika-testASF.asf", "mswin-multilang.wma", "audioscan-wma92-mbr.wma", "taglib-lossless.wma",
}

// encode plays a file into r for a time as an encoder would, and leaves it connected.
// It returns when the last packet came.
func encode(t *testing.T, r *sourcetest.Rig, file []byte, d time.Duration) (last time.Time) {
	t.Helper()
	input, err := asfplay.Open(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	s, err := r.Claim(bridge.Peer{})
	if err != nil {
		t.Fatal(err)
	}
	feed := asftrack.NewFeed(s)
	if _, err := feed.Header(input.Header); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), d)
	defer cancel()
	err = input.Play(ctx, func(packet []byte) error {
		if r.Starved() {
			t.Errorf("a pause of %v has starved the point", time.Since(last))
		}
		last = time.Now()
		return feed.Packet(packet)
	}, asfplay.Options{Loop: true, Logger: testkit.NewLog(t).Logger()})
	if ctx.Err() == nil {
		t.Fatal(err)
	}
	return last
}

func TestARealEncoderIsReplacedWithinTwoSecondsAndOnlyWhenItStalls(t *testing.T) {
	for i, name := range realFiles {
		t.Run(name, func(t *testing.T) {
			file, fallback := testkit.ReadShared(t, "asf/"+name), testkit.Shared(t, "asf/"+realFiles[(i+1)%len(realFiles)])
			synctest.Test(t, func(t *testing.T) {
				r := play(t, true, fallback)
				for d := 11 * time.Second; d < 40*time.Second; d += 2345 * time.Millisecond {
					last := encode(t, r, file, d)
					_, stopped := r.Seen()
					time.Sleep(time.Until(last.Add(2 * time.Second)))
					if _, edge := r.Seen(); edge <= stopped {
						t.Errorf("2 s after a stall at %v, nothing is on the air", d)
					}
					time.Sleep(3 * time.Second)
				}
			})
		})
	}
}

// A server that pulls the point would take a longer pause for a stall.
func TestAListGoesFromFileToFileWithoutALongPause(t *testing.T) {
	for _, name := range realFiles {
		t.Run(name, func(t *testing.T) {
			items := []string{testkit.Shared(t, "asf/mswin-smooth.wmv"), testkit.Shared(t, "asf/"+name), testkit.Shared(t, "asf/mswin-house.wma"), testkit.Shared(t, "asf/"+name)}
			synctest.Test(t, func(t *testing.T) {
				r := play(t, false, items...)
				time.Sleep(3 * time.Minute)
				if r.LongestPause() > 1600*time.Millisecond {
					t.Errorf("nothing was sent for %v", r.LongestPause())
				}
			})
		})
	}
}
