//go:build slow

package e2e

import (
	"context"
	"fmt"
	"testing"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

const (
	theQualityMenu = `document.querySelector("#quality")`
	qualityOptions = `[...` + theQualityMenu + `.options].map(o => o.text).join()`
	twoRenditions  = "{size: 120p, bitrate: 500k}, {size: 72p, bitrate: 120k}"
)

// throttle limits the tab's downloads to bitrate, with the round trip of a mobile network.
// Zero lifts the limit.
func (b *browser) throttle(bitrate float64) {
	b.t.Helper()
	rules := []*network.Conditions{}
	if bitrate > 0 {
		rules = append(rules, &network.Conditions{Latency: 60, DownloadThroughput: bitrate / 8, UploadThroughput: -1})
	}
	result(b, func(ctx context.Context, _ *chromedp.Target) (network.EmulateNetworkConditionsByRuleResult, error) {
		return chromedp.Call(ctx, network.EmulateNetworkConditionsByRule, network.EmulateNetworkConditionsByRuleParams{MatchedNetworkConditions: rules})
	})
}

// serveLadder serves a 320x180 picture that is noisy enough to need each rendition's bitrate.
// It returns a function that reloads the server with other renditions.
func serveLadder(t *testing.T, renditions string) (_ *server, reload func(renditions string)) {
	t.Helper()
	source := testkit.Make(t, "-f lavfi -i testsrc2=s=320x180:r=10:d=6,noise=alls=40:allf=t -f lavfi -i sine=d=6 -c:v wmv2 -q:v 6 -c:a wmav2")
	settings := func(renditions string) string {
		return fmt.Sprintf("points: {live: {source: %q, renditions: [%s], transcode: {video: {bitrate: 1500k, preset: ultrafast}}}}", source, renditions)
	}
	s := serveNative(t, "reload_on_change: false\n"+settings(renditions))
	return s, func(renditions string) {
		t.Helper()
		if out, err := s.reload(t, settings(renditions)); err != nil {
			t.Fatal(out)
		}
	}
}

func (b *browser) pickQuality(name string) {
	b.t.Helper()
	evaluate[bool](b, fmt.Sprintf(`(%s.value = %q, %[1]s.dispatchEvent(new Event("change")))`, theQualityMenu, name))
}

func TestTheWatchPageStepsDownOnASlowNetworkAndUpAgain(t *testing.T) {
	browserTests.join(t)
	s, _ := serveLadder(t, twoRenditions)
	s.awaitIndex(t, "320x180", "214x120", "128x72")
	b := newBrowser(t)
	b.open(s.url("http", "live"))
	b.awaitPicture(320)
	b.awaitPlaying(3)
	source := evaluate[string](b, theVideo+".src")

	b.throttle(500_000)
	b.awaitPicture(128)
	b.awaitPlaying(15)
	b.await(qualityOptions + ` == "Auto (72p),180p,120p,72p"`)

	b.throttle(0)
	b.awaitPicture(320)
	b.awaitPlaying(3)
	if evaluate[string](b, theVideo+".src") != source {
		t.Error("the page had to start its player again")
	}

	// A viewer who arrives on the slow network.
	b.throttle(500_000)
	b.open(s.url("http", "live"))
	b.awaitPicture(128)
	b.awaitPlaying(5)
}

func TestTheQualityMenuWorksByKeyboardAndFollowsReloads(t *testing.T) {
	browserTests.join(t)
	s, reload := serveLadder(t, "")
	b := newBrowser(t)
	b.open(s.url("http", "live"))
	b.awaitPlaying(1)
	if evaluate[bool](b, visible("#quality")) {
		t.Error("there is a menu with nothing to choose")
	}

	reload(twoRenditions)
	b.await(qualityOptions + ` == "Auto (180p),180p,120p,72p"`)
	testkit.Eventually(t, "Tab reaches the menu", func() bool {
		b.do(chromedp.KeyEvent("\t"))
		return evaluate[string](b, "document.activeElement.id") == "quality"
	})
	b.do(chromedp.KeyEvent(kb.End))
	b.awaitPicture(128)
	b.do(chromedp.KeyEvent(kb.ArrowUp))
	b.awaitPicture(214)
	s.caption(t, "live", "In each size", lasting)
	b.awaitCaption("In each size")
	b.screenshot("watch-quality")
	b.resize(360, 720)
	b.screenshot("watch-quality-phone")
	if evaluate[bool](b, "document.documentElement.scrollWidth > innerWidth") {
		t.Error("the page is wider than a phone")
	}

	source := evaluate[string](b, theVideo+".src")
	reload("{size: 72p, bitrate: 120k}")
	b.await(qualityOptions + ` == "Auto (180p),180p,72p"`)
	b.awaitPlaying(3)
	if evaluate[string](b, theVideo+".src") != source {
		t.Error("the page had to start its player again")
	}

	b.resize(360, 203)
	b.open(s.url("http", "live?embed"))
	b.awaitPlaying(1)
	b.await(visible("#quality") + ` && getComputedStyle(` + theQualityMenu + `).pointerEvents == "auto"`)
	b.screenshot("watch-quality-embed")
	b.pickQuality("72p")
	b.awaitPicture(128)
	reload("")
	b.await("!" + visible("#quality"))
	b.awaitPicture(320)
	b.awaitPlaying(1)
}

func TestTheQualityMenuWorksWithTheBrowsersOwnHLS(t *testing.T) {
	browserTests.join(t)
	s, _ := serveLadder(t, twoRenditions)
	s.awaitIndex(t, "320x180", "214x120", "128x72")
	b := newBrowser(t)
	b.open(s.url("http", "live"))
	b.await(visible("#quality"))
	evaluate[bool](b, "delete window.Hls")
	evaluate[bool](b, theVideo+`.dispatchEvent(new Event("error"))`) // so that the player starts again
	b.await(theVideo + `.src.endsWith("/index.m3u8")`)
	b.awaitPlaying(1)
	for _, c := range []struct {
		name  string
		width int
	}{{"72p", 128}, {"main", 320}} {
		b.pickQuality(c.name)
		b.await(fmt.Sprintf(`%s.src.endsWith("?rendition=%s") && %[1]s.videoWidth == %[3]d`, theVideo, c.name, c.width))
		b.awaitPlaying(1)
	}
}
