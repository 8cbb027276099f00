//go:build slow

package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

// centreColour is the red, green and blue in the middle of the picture on screen.
const centreColour = `(c => (c.drawImage(` + theVideo + `, 0, 0, 3, 3), [...c.getImageData(1, 1, 1, 1).data]))(document.createElement("canvas").getContext("2d"))`

func TestSlowPicturesPlayInABrowserAndByRTSP(t *testing.T) {
	browserTests.join(t)
	const (
		// One second of red, and then a green slide for two minutes.
		slides = `-f lavfi -i color=red:s=160x96:r=5:d=1.2,drawbox=c=lime:t=fill:enable=gte(n\,5) `
		sound  = "-f lavfi -i sine=r=22050:d=120 "
	)
	files := map[string]string{
		"slides": sound + slides + "-c:v wmv2 -c:a wmav2",
		"h264":   sound + slides + "-c:v libx264 -bf 0 -c:a aac",
		"camera": sound + "-f lavfi -i color=lime:s=160x96:r=1:d=120 -c:v wmv2 -c:a wmav2",
	}
	var points strings.Builder
	for name, args := range files {
		fmt.Fprintf(&points, "  %s: {source: %q, transcode: {when: on_demand}}\n", name, testkit.Make(t, args))
	}
	s := serveNative(t, "points:\n"+points.String())
	b := newBrowser(t)
	for name := range files {
		b.open(s.url("http", name))
		b.awaitPlaying(3)
		b.awaitPicture(160)
		b.await(`(([red, green]) => red < 60 && green > 200)(` + centreColour + `)`)
		if ranges := evaluate[int](b, theVideo+".buffered.length"); ranges != 1 {
			t.Errorf("%s: the browser's buffer is in %d pieces", name, ranges)
		}
		ffmpeg := watch(t, overTCP+" "+fromTheStart, s.url("rtsp", name), decoded+" -frames:v 5")
		ffmpeg.await(t, "it has pictures", func(streams []stream) bool { return len(ofType(streams, "video").frames) >= 5 })
		ffmpeg.requireClean(t)
	}
}

func TestAPushOfElevenKilobitsStaysLive(t *testing.T) {
	parallel(t)
	s := serveNative(t, fmt.Sprintf("points: {live: {fallback: %q}}", clip(t)))
	// A data packet of this takes 4 s to fill.
	s.loop(t, testkit.Make(t, "-f lavfi -i smptebars=s=160x120:r=5:d=12 -c:v wmv2 -g 10"), "live")
	s.awaitState(t, "live", admin.Live)
	for end := time.Now().Add(9 * time.Second); time.Now().Before(end); time.Sleep(100 * time.Millisecond) {
		if state := s.point(t, "live").State; state != admin.Live {
			t.Fatalf("the point is %s", state)
		}
	}
}
