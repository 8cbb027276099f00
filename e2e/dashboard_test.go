package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

// element is the JavaScript for the first one that a selector finds.
func element(selector string) string { return fmt.Sprintf("document.querySelector(%q)", selector) }

// shows waits until what is displayed of an element has each of parts.
func (b *browser) shows(selector string, parts ...string) {
	b.t.Helper()
	for _, part := range parts {
		b.await(fmt.Sprintf(`%s?.innerText.replaceAll("\u00a0", " ").includes(%q)`, element(selector), part))
	}
}

func (b *browser) keys(keys string) {
	b.t.Helper()
	b.do(chromedp.KeyEvent(keys))
}

// typeIn gives an element the focus, and then keys.
func (b *browser) typeIn(selector, keys string) {
	b.t.Helper()
	b.await(element(selector))
	b.do(chromedp.Focus(chromedp.CSS(selector)), chromedp.KeyEvent(keys))
}

func (b *browser) clickOn(selector string) {
	b.t.Helper()
	b.do(chromedp.Click(chromedp.CSS(selector)))
}

// survey checks that nothing is wider than a desktop's or a phone's screen, and
// takes their screenshots.
func (b *browser) survey(name string) {
	b.t.Helper()
	for _, width := range []int64{360, 800, 1280} {
		b.resize(width, 800)
		if got := evaluate[int64](b, "document.documentElement.scrollWidth"); got > width {
			b.t.Errorf("%s is %d pixels wide on a screen of %d", name, got, width)
		}
		for _, scheme := range []string{"dark", "light"} {
			b.prefer(scheme)
			b.screenshot(fmt.Sprintf("dashboard-%s-%d-%s", name, width, scheme))
		}
	}
}

func TestAnOperatorWorksAStreamFromTheDashboard(t *testing.T) {
	browserTests.join(t)
	needsSpeech(t)
	const name = "Hall/Süd 1.0"
	settings := fmt.Sprintf(`
reload_on_change: false
users: [{name: op, password: secret, can: admin}]
points:
  %s: {linger: 10m, announcements: {server: builtin}, plugins: [{path: %q}], record: {dir: %q}}
`, name, testkit.WriteFile(t, "tally.wasm", demo.Plugin), t.TempDir())
	s := serveNative(t, settings)
	b := newBrowser(t)
	b.open("http://op:secret@" + s.admin) // by Digest, which Chromium prefers
	b.shows(".welcome", "Push to server", s.http, name)
	b.survey("empty")

	url := evaluate[string](b, element(".welcome .facts div:last-child code")+".textContent")
	encoder := newProcess(t, binary, "push", "--loop", clip(t), url).start(t)
	b.shows(".point .row", "Live", "push 127.0.0.1:", "WMV 8 320×240 · WMA", "kb/s", "ffmpeg", "×")
	b.shows(".detail", "H.264 320×240", "tally.wasm", "a packet", "0 failures", "Writing")
	b.await(element(".picture.large img") + "?.naturalWidth === 320")
	if got := evaluate[string](b, element("a.at-watch")+".href"); got != url {
		t.Errorf("the watch page is at %s, want %s", got, url)
	}

	b.typeIn("[name=caption]", "<b>Back</b> at two"+kb.Enter)
	b.shows(".transcript", "<b>Back</b> at two")
	b.await(element("[name=caption]") + `.value === ""`)
	b.typeIn("[name=say]", "Doors are closing"+kb.Enter)
	b.shows(".transcript", "Doors are closing") // which is captioned as it is spoken
	b.await("!" + element(".queue"))
	b.await(element("[name=say]") + `.value = "This goes on and on. ".repeat(100)`)
	b.keys(kb.Enter)
	b.typeIn(".queue button", kb.Enter) // a click could miss, since the transcript grows meanwhile
	b.await("!" + element(".queue"))
	states := `fetch(location.origin + "/api/points/` + name + `/say").then((r) => r.json()).then((r) => r.announcements.map((a) => a.state).join())`
	if got := evaluate[string](b, states); got != "done,cancelled" {
		t.Errorf("the announcements are %s", got)
	}

	player := watch(t, "", strings.Replace(url, "http", "mmsh", 1), "-c copy")
	b.shows(".players", "mmsh", "NSPlayer")
	b.survey("healthy")
	for _, answer := range []string{kb.Escape, kb.Enter} { // Cancel has the focus
		b.typeIn(".players button", kb.Enter)
		b.shows("dialog[open]", "Disconnect the player at 127.0.0.1:")
		b.keys(answer)
		b.await("!" + element("dialog[open]"))
	}
	player.awaitFrames(t, 10, "video")
	if strings.Contains(s.log.String(), "disconnected by an operator") {
		t.Fatal("a player was disconnected without a yes")
	}
	b.keys(kb.Enter) // the button has the focus again
	b.typeIn("dialog[open] .danger", kb.Enter)
	_ = player.wait(t) // it may take that for an error
	b.await("!" + element(".players") + ` && document.activeElement.dataset.part === "Players"`)

	b.clickOn("[data-part=Source] button")
	b.survey("confirm")
	b.clickOn("dialog .danger")
	_ = encoder.wait(t) // its log says why
	requireText(t, encoder.log.String(), "an operator disconnected")
	b.shows(".point", "Waiting", "The source has gone")

	b.expect("status of 422")
	s.edit(t, settings+"  other: {lingre: 1s}")
	b.clickOn("#reload")
	b.shows("[data-notice=reload]", "nothing has changed", "points.other.lingre: unknown key")
	s.edit(t, settings+"  other:\nffmpeg: another")
	b.clickOn("[data-notice=reload] button")
	b.shows("[data-notice=restart]", "ffmpeg", "Some settings need a restart")
	b.await("!" + element("[data-notice=reload]") + "&&" + element("[data-point=other]"))
}

func TestTheAPIDoesNotClaimToDisconnectAnHLSPlayer(t *testing.T) {
	parallel(t)
	s := serveNative(t, "")
	s.loop(t, clip(t), "live")
	watch(t, "", s.url("http", "live/index.m3u8"), "-c copy")
	s.awaitPlayers(t, "live", 1)
	player := s.point(t, "live").Players[0]
	if got := s.delete(t, "/api/points/live/players?address="+player.Address); got != http.StatusNotFound {
		t.Errorf("%+v gives %d", player, got)
	}
}

// BenchmarkDashboardLoad measures from the start of a navigation until a frame has
// been drawn with a row for each of 100 live points. Nothing is cached.
func BenchmarkDashboardLoad(b *testing.B) {
	const points, target = 100, time.Second
	settings, source := "point_defaults: {transcode: {when: never}}\npoints:\n", clip(b)
	for i := range points {
		settings += fmt.Sprintf("  hall %d: {source: %q}\n", i, source)
	}
	s := serveNative(b, settings)
	s.await(b, "hall 99", "the graphs are full", func(p admin.Point) bool { return len(p.Bitrates) == 60 })
	tab := newBrowser(b)
	var loads []float64
	for b.Loop() {
		tab.open("http://" + s.admin)
		loads = append(loads, evaluate[float64](tab, fmt.Sprintf(`new Promise((resolve) => {
			const check = () => document.querySelectorAll(".point .good").length < %d ? requestAnimationFrame(check) : setTimeout(() => resolve(performance.now()));
			requestAnimationFrame(check);
		})`, points)))
	}
	b.Logf("each load in ms: %.0f", loads)
	slices.Sort(loads)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(loads[len(loads)/2], "ms-median")
	b.ReportMetric(slices.Max(loads), "ms-worst")
	b.ReportMetric(slices.Max(loads)/float64(target.Milliseconds()), "worst/target")
}
