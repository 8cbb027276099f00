package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

const (
	theVideo   = `document.querySelector("video")`
	theMessage = `document.querySelector("#message").textContent`
	// shownCues is the text of the cues on screen.
	shownCues = `[...` + theVideo + `.textTracks].filter(t => t.mode == "showing").flatMap(t => [...t.activeCues ?? []])` +
		`.map(c => c.getCueAsHTML().textContent.replaceAll("\n", " "))`

	oddCaption = "Привет 你好 مرحبا <b>&amp; --> x"
	// lasting is the seconds of a caption that the page must show. A player that has
	// fallen behind jumps to the live edge, which would take it past a short one.
	lasting = 60
)

// awaitPlaying waits until the video's time has advanced by seconds, not by a seek,
// and nothing covers it.
func (b *browser) awaitPlaying(seconds float64) {
	b.t.Helper()
	var played, last float64
	testkit.Eventually(b.t, "the video plays", func() bool {
		time.Sleep(50 * time.Millisecond)
		now := evaluate[float64](b, theVideo+".currentTime")
		if step := now - last; step > 0 && step < 1 {
			played += step
		}
		last = now
		return played >= seconds
	})
	b.await(theMessage + ` == ""`)
}

func (b *browser) awaitPicture(width int) {
	b.t.Helper()
	b.await(fmt.Sprintf("%s.videoWidth == %d", theVideo, width))
	frames := theVideo + ".getVideoPlaybackQuality().totalVideoFrames"
	b.await(fmt.Sprintf("%s > %d", frames, evaluate[int](b, frames)+3))
}

func (s *server) caption(t *testing.T, point, text string, seconds float64) {
	t.Helper()
	body, _ := json.Marshal(map[string]any{"text": text, "duration": seconds}) // it has a string and a number
	if status := s.post(t, "/api/points/"+url.PathEscape(point)+"/captions", string(body)); status >= http.StatusMultipleChoices {
		t.Fatalf("a caption was answered with %d", status)
	}
}

func (b *browser) awaitCaption(text string) {
	b.t.Helper()
	var cues []string
	testkit.Eventually(b.t, "the page shows a caption", func() bool {
		time.Sleep(20 * time.Millisecond)
		cues = evaluate[[]string](b, shownCues)
		return len(cues) > 0
	})
	if len(cues) != 1 || cues[0] != text {
		b.t.Errorf("the screen shows %q, want %q", cues, text)
	}
}

func TestTheWatchPageWaitsPlaysShowsCaptionsAndRecovers(t *testing.T) {
	browserTests.join(t)
	const point, title = "Rådet/<i>sal #1.a", `</title><img/src=x>"&`
	s := serveNative(t, "point_defaults: {linger: 60s}")
	path := "R%C3%A5det/%3Ci%3Esal%20%231.a"
	b := newBrowser(t)
	b.open(s.url("http", path))
	b.await(theMessage + `.startsWith("Waiting for the broadcast")`)
	if heading := evaluate[string](b, `document.querySelector("h1").textContent`); heading != point {
		t.Errorf("the heading is %q", heading)
	}
	b.screenshot("watch-waiting")

	stop := s.loop(t, clip(t), path)
	b.awaitPlaying(1)
	b.awaitPicture(320)
	s.caption(t, point, oddCaption, lasting)
	b.awaitCaption(oddCaption)
	b.screenshot("watch-caption")
	s.await(t, path, "the viewer is listed", func(p admin.Point) bool { return p.PlayerCounts["hls"] == 1 })

	// The page goes on after an outage, and in another size.
	stop()
	b.await(theMessage + ` == "The broadcast has ended."`)
	b.screenshot("watch-ended")
	other := testkit.Make(t, "-f lavfi -i testsrc2=s=480x270:r=15:d=6 -f lavfi -i sine=d=6 -c:v wmv2 -q:v 4 -c:a wmav2 -metadata title="+title)
	s.loop(t, other, path)
	b.awaitPicture(480)
	b.awaitPlaying(1)
	b.awaitCaption(oddCaption) // once, though the files on both sides of the discontinuity have it
	b.await(fmt.Sprintf("document.title == %q && document.images.length == 0", title))

	b.resize(360, 720)
	b.prefer("dark")
	s.caption(t, point, "After the outage", lasting)
	b.await(shownCues + `.includes("After the outage")`)
	b.screenshot("watch-phone-dark")
	if evaluate[bool](b, "document.documentElement.scrollWidth > innerWidth") {
		t.Error("the page is wider than a phone")
	}
	testkit.Eventually(t, "Tab reaches the captions button", func() bool {
		b.do(chromedp.KeyEvent("\t"))
		return evaluate[string](b, "document.activeElement.id") == "captions"
	})
	b.do(chromedp.KeyEvent("\r"))
	b.await(shownCues + `.length == 0 && document.activeElement.ariaPressed == "false"`)
}

// BenchmarkPushToBrowser measures from the push of a frame's last byte until the
// watch page shows it. The target is 3 s. Each frame has its number in black and
// white bars, which the page reads back.
func BenchmarkPushToBrowser(b *testing.B) {
	const bits, seconds = 10, 24
	path := testkit.Make(b, fmt.Sprintf("-f lavfi -i color=s=%[1]dx2:r=30:d=%[2]d,geq=lum='255*mod(floor(N/pow(2,X)),2)':cb=128:cr=128,scale=640:480:flags=neighbor"+
		" -f lavfi -i sine=d=%[2]d -c:v wmv2 -b:v 1500k -g 90 -c:a wmav2", bits, seconds))
	var delays []time.Duration
	for b.Loop() {
		s := serveNative(b, "")
		s.log.Await(b, "transcoding engine chosen")
		page := newBrowser(b)
		page.open(s.url("http", "live"))
		evaluate[bool](page, fmt.Sprintf(`{
			const video = %s, bars = new OffscreenCanvas(%d, 1).getContext("2d", {willReadFrequently: true});
			window.shown = [];
			const note = (_, frame) => {
				bars.imageSmoothingEnabled = false;
				bars.drawImage(video, 0, 0, %[2]d, 1);
				const reds = bars.getImageData(0, 0, %[2]d, 1).data.filter((_, i) => i %% 4 == 0);
				shown.push([[...reds].reduce((n, red, bit) => n + (red > 128 ? 1 << bit : 0), 0), performance.timeOrigin + frame.expectedDisplayTime]);
			};
			const follow = () => video.requestVideoFrameCallback((...args) => { note(...args); follow(); });
			video.addEventListener("loadeddata", follow, {once: true});
			true }`, theVideo, bits))
		sent, err := pushTimed(b, path, s.url("http", "live"))
		shown := evaluate[[][2]float64](page, "shown")
		if err != nil || len(shown) < len(sent)/4 {
			b.Fatalf("%d of %d frames were shown: %v", len(shown), len(sent), err)
		}
		for _, frame := range shown {
			delays = append(delays, time.UnixMilli(int64(frame[1])).Sub(sent[int(frame[0])]))
		}
	}
	reportSpread(b, delays)
}
