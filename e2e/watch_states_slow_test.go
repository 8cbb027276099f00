//go:build slow

package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

const soundBytes = theVideo + ".webkitAudioDecodedByteCount"

func pictureOnly(t *testing.T) string {
	return testkit.Make(t, "-f lavfi -i testsrc2=s=160x96:r=15:d=8 -c:v wmv2")
}

// A player that starts in the last segment with sound waits for more sound for ever.
func TestTheWatchPageGoesOnWhenTheSoundGoesAndKeepsCaptionsOff(t *testing.T) {
	browserTests.join(t)
	s := serveNative(t, "")
	b := newBrowser(t)
	silent := pictureOnly(t)
	stop := s.loop(t, clip(t), "live")
	b.open(s.url("http", "live"))
	b.awaitPlaying(1)
	if evaluate[bool](b, visible("#captions")) {
		t.Error("captions are offered, and there are none")
	}
	s.caption(t, "live", "Hello", lasting)
	b.awaitCaption("Hello")
	b.await(visible(`#captions[aria-pressed="true"]`))
	evaluate[string](b, theVideo+`.textTracks[0].mode = "disabled"`) // as the video's own menu does
	b.await(visible(`#captions[aria-pressed="false"]`))

	evaluate[bool](b, `window.heard = false, `+theVideo+`.addEventListener("emptied", () => `+
		theVideo+`.addEventListener("timeupdate", () => heard ||= `+soundBytes+` > 0)), true`)
	stop()
	s.loop(t, silent, "live")
	b.awaitPicture(160)
	b.awaitPlaying(1)
	if evaluate[bool](b, "heard") {
		t.Error("the new player started in the old source")
	}
	if cues := evaluate[[]string](b, shownCues); len(cues) > 0 {
		t.Errorf("the captions have come back on: %q", cues)
	}
	b.clickOn("#captions")
	b.awaitCaption("Hello")
}

func TestTheWatchPageSaysWhetherItIsLiveInterruptedOrOver(t *testing.T) {
	browserTests.join(t)
	s := serveNative(t, "points: {live: {linger: 60s}}")
	b := newBrowser(t)
	push := newProcess(t, binary, "push", "--loop", clip(t), s.url("http", "live")).start(t)
	b.open(s.url("http", "live"))
	b.await(visible("#badge"))

	evaluate[bool](b, theVideo+".pause(), true")
	b.await("!" + visible("#badge"))
	b.await(theVideo + ".buffered.end(" + theVideo + ".buffered.length - 1) > " + theVideo + ".currentTime + 6")
	evaluate[bool](b, theVideo+".play().then(() => true)")
	b.awaitPlaying(1)
	behind := evaluate[float64](b, theVideo+".currentTime")
	b.screenshot("watch-behind")
	b.clickOn("#live")
	b.await(fmt.Sprintf("%s && !%s && %s.currentTime > %f", visible("#badge"), visible("#live"), theVideo, behind+2))

	b.clickOn("#fullscreen")
	b.await("document.fullscreenElement")
	push.kill()
	b.await(`document.fullscreenElement.innerText.includes("has been interrupted") && !` + visible("#badge"))
	b.screenshot("watch-full-screen-outage")

	// Some browsers have a button of their own, for the video alone.
	evaluate[bool](b, `document.querySelector("#stage").addEventListener("click", event => {
		event.preventDefault();
		`+theVideo+`.requestFullscreen();
	}, {once: true}), true`)
	b.clickOn("#stage")
	b.await(shownCues + `.some(text => text.includes("has been interrupted"))`)
	b.screenshot("watch-bare-video-outage")

	stop := s.loop(t, clip(t), "live")
	b.awaitPlaying(2)
	b.await(shownCues + ".length == 0")
	stop()
	b.await(theMessage + ` == "The broadcast has ended."`)
}

func TestTheWatchPageOffersSoundOnlyWhereThereIsSome(t *testing.T) {
	browserTests.join(t)
	s := serveNative(t, "")
	b := newBrowser(t, usualAutoplay)
	s.loop(t, testkit.Make(t, "-f lavfi -i sine=d=8 -c:a wmav2"), "radio")
	s.loop(t, pictureOnly(t), "silent")
	s.loop(t, clip(t), "live")

	b.open(s.url("http", "silent"))
	b.awaitPlaying(0.5)
	if evaluate[bool](b, visible("#sound")) {
		t.Error("sound is offered, and there is none")
	}

	b.resize(640, 360)
	b.open(s.url("http", "live"))
	b.await(visible("#sound"))
	if !evaluate[bool](b, `document.querySelector("#player").getBoundingClientRect().bottom <= innerHeight`) {
		t.Error("a frame of 640x360 cuts the player off")
	}

	b.open(s.url("http", "radio"))
	b.await(visible("#play"))
	requireText(t, evaluate[string](b, `document.querySelector("#stage").innerText`), "radio", "Sound only", "Listen")
	if !evaluate[bool](b, theVideo+".paused") {
		t.Error("the radio plays, though it may make no sound")
	}
	b.clickOn("#play")
	b.awaitPlaying(0.5)
	b.await("!" + theVideo + ".muted && " + visible("#badge"))
}

func TestTheSnippetPutsThePlayerAloneInAnotherSite(t *testing.T) {
	browserTests.join(t)
	s := serveNative(t, `points: {live: {captions: {server: "rtsp://127.0.0.1:1/media"}}}`)
	b := newBrowser(t)
	s.loop(t, clip(t), "live")
	b.resize(640, 360)
	b.open(s.url("http", "live?embed"))
	b.awaitPlaying(0.5)
	b.await(`(r => r.width == 640 && r.height == 360)(` + theVideo + `.getBoundingClientRect()) && document.documentElement.scrollHeight == 360`)
	// No recognizer listens at that port.
	b.await(visible(`#captions[aria-pressed="false"]`) + ` && document.body.innerText.includes("Captions are not working")`)
	b.screenshot("watch-embed")

	b.open(s.url("http", "live"))
	snippet := evaluate[string](b, `document.querySelector("#snippet").textContent`)
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<!doctype html>", snippet) }))
	t.Cleanup(site.Close)
	b.open(site.URL)
	b.await(`performance.getEntriesByType("resource").some(r => r.name.endsWith("/live?embed")) && frames.length == 1`)
}
