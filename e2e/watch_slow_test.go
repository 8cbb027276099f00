//go:build slow

package e2e

import (
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestTheWatchPagePlaysEveryShapeOfStream(t *testing.T) {
	browserTests.join(t)
	const picture, sound = "-f lavfi -i testsrc2=s=160x96:d=8:r=", " -f lavfi -i sine=d=8 "
	shapes := []struct {
		point, source string
		width         int
	}{
		{"sound", sound + "-c:a wmav2", 0},
		{"silent", picture + "4 -c:v wmv2", 160},
		{"slow", picture + "4" + sound + "-c:v wmv2 -c:a wmav2", 160},
		{"camera", picture + "1" + sound + "-c:v wmv2 -c:a wmav2", 160},
		{"opus", picture + "10" + sound + "-c:v wmv2 -c:a wmav2", 160},
		{"g711", picture + "10" + sound + "-c:v wmv2 -c:a wmav2", 160},
		{"reordered", picture + "25" + sound + "-c:v libx264 -pix_fmt yuv420p -bf 3 -b_strategy 0 -g 100 -c:a aac", 160},
	}
	s := serveNative(t, `
auto_points: true
users: [{name: viewer, password: secret, can: [play]}]
points:
  slow: {transcode: {video: {keyframe_interval: 5s}}}
  opus: {transcode: {audio: {codec: opus}}}
  g711: {transcode: {audio: {codec: pcmu}}}`)
	b := newBrowser(t)
	var stop func()
	for _, shape := range shapes {
		stop = s.loop(t, testkit.Make(t, shape.source), shape.point)
	}
	for _, shape := range shapes {
		t.Log(shape.point)
		b.open(strings.Replace(s.url("http", shape.point), "://", "://viewer:secret@", 1))
		if b.awaitPlaying(0.5); shape.width > 0 {
			b.awaitPicture(shape.width)
		}
		heard := evaluate[int](b, theVideo+".webkitAudioDecodedByteCount") > 0
		note := evaluate[string](b, `document.querySelector("#note").textContent`)
		if heard != (shape.point != "silent") || note != "" {
			t.Errorf("%s: sound was decoded: %t, and the page says %q", shape.point, heard, note)
		}
		b.screenshot("watch-" + shape.point)
	}

	// A browser's player can't lose a track, so the page starts another.
	last := shapes[len(shapes)-1].point
	stop()
	s.loop(t, testkit.Make(t, shapes[0].source), last)
	b.await(`document.body.classList.contains("sound-only")`)
	b.awaitPlaying(0.5)
	s.caption(t, last, "With no picture", lasting)
	b.await(`document.querySelector("#cue").checkVisibility() && document.querySelector("#cue").textContent == "With no picture"`)
	b.screenshot("watch-sound-caption")
}

// Chromium's own HLS player stands in for Safari's.
func TestTheWatchPagePlaysNativelyAndStartsAgainAfterTheEnd(t *testing.T) {
	browserTests.join(t)
	s := serveNative(t, "points: {live: {linger: 0s}}")
	b := newBrowser(t)
	b.open(s.url("http", "live"))
	if !evaluate[bool](b, theVideo+`.canPlayType("application/vnd.apple.mpegurl") != ""`) {
		testkit.Missing(t, "a Chromium with an HLS player of its own")
	}
	evaluate[bool](b, "delete window.Hls")
	for range 2 {
		stop := s.loop(t, clip(t), "live")
		b.awaitPlaying(1)
		requireText(t, evaluate[string](b, theVideo+".src"), "/live/index.m3u8")
		stop()
		b.await(theMessage + ` == "The broadcast has ended."`)
	}
}

// This is not in the first tier, since the page rightly restarts a player that a busy machine has stalled.
func TestTheWatchPageKeepsItsPlayerThroughAnOutageAndAChangeOfSize(t *testing.T) {
	browserTests.join(t)
	s := serveNative(t, "point_defaults: {linger: 60s}")
	other := testkit.Make(t, "-f lavfi -i testsrc2=s=480x270:r=15:d=6 -f lavfi -i sine=d=6 -c:v wmv2 -q:v 4 -c:a wmav2")
	b := newBrowser(t)
	b.open(s.url("http", "live"))
	stop := s.loop(t, clip(t), "live")
	b.awaitPlaying(1)
	source := evaluate[string](b, theVideo+".src")
	stop()
	b.await(theMessage + ` == "The broadcast has ended."`)
	s.loop(t, other, "live")
	b.awaitPicture(480)
	b.awaitPlaying(1)
	if now := evaluate[string](b, theVideo+".src"); now != source {
		t.Error("the page had to start its player again")
	}
}
