//go:build slow

package e2e

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

// lists waits until these are the points on the page, in this order.
func (b *browser) lists(names string) {
	b.t.Helper()
	b.await(fmt.Sprintf(`[...document.querySelectorAll(".point")].map((p) => p.dataset.point).join(" ") === %q`, names))
}

func troubledPoints() []admin.Point {
	return []admin.Point{
		livePoint("hall", func(p *admin.Point) {
			p.Title = "Main hall"
			p.Plugins = []admin.Plugin{
				{Path: "/etc/tally.wasm", Stage: "source", Running: true, In: 81234, PerPacket: 6e-6, Memory: 2 << 20, Metrics: map[string]float64{"keyframes": 712}},
				{Path: "/etc/bleep.wasm", Stage: "pcm", OnError: "bypass", Failures: 3, Error: "in on_packet: trap: unreachable", Metrics: map[string]float64{}},
			}
			p.Captions = &admin.Recognizer{SpeechServer: admin.SpeechServer{Server: "sip:speech:8060", State: "down", Failures: 2, LastError: stageError("connection refused")}}
			p.Announcements = &admin.SpeechServer{Server: "builtin", State: "connected"}
			p.Recording = &admin.Recording{Files: 2, Bytes: 1 << 30, Error: "no space left on device"}
			p.Forward = []admin.Forward{{URL: "http://edge:8080/hall", State: "down", Failures: 4, LastError: stageError("the server answered 401")}, {URL: "rtsp://cdn/hall", State: "sending"}}
			p.Players = []admin.Player{
				{Peer: stagePeer("rtsp", "192.0.2.20:40112", "LibVLC/3.0.20")}, {Peer: stagePeer("hls", "192.0.2.21:51000", "Mozilla/5.0 (X11; Linux x86_64)")},
				{Peer: stagePeer("mmsh", "[2001:db8::17]:49700", "NSPlayer/12.0"), Slow: true, Skips: 3},
			}
		}),
		livePoint("annex", func(p *admin.Point) { p.LastError = &admin.Error{Text: "long over", At: stageTime.Add(-3 * time.Hour)} }),
		livePoint("archive", sourceGone(admin.Folder), func(p *admin.Point) {
			p.Players = []admin.Player{{Peer: stagePeer("mmsh", "192.0.2.30:50000", "NSPlayer/9.0"), File: "talk.wmv"}}
		}),
		livePoint("lobby", func(p *admin.Point) {
			p.State, p.Source, p.Fallback = admin.Fallback, nil, &admin.Source{Peer: stagePeer("file", "", "/media/slate.wmv")}
		}),
		livePoint("radio", func(p *admin.Point) { p.Tracks = p.Tracks[1:] }),
		livePoint("spare", sourceGone(admin.Idle)),
		livePoint("stage", func(p *admin.Point) { p.Transcode.Engine, p.Transcode.Speed, p.Transcode.Lag = "embedded", 0.7, 1.6 }),
		livePoint("studio", sourceGone(admin.Waiting), func(p *admin.Point) { p.LastError = stageError("the connection was reset") }),
	}
}

func TestTheDashboardPutsTroubleFirstAndFilters(t *testing.T) {
	browserTests.join(t)
	s := newStage(t, troubledPoints()...)
	s.reload = &admin.Reload{At: stageTime, NeedsRestart: []string{"listen"}}
	s.points[0].Events = []admin.Event{
		{Plugin: "health.wasm", Name: "frozen", Text: strings.Repeat("W", 120), At: stageTime.Add(-time.Minute)},
		{Plugin: "health.wasm", Name: "black", Text: "The picture has been black for 5 s, which is longer than the limit", At: stageTime.Add(-20 * time.Second), DroppedBefore: 3},
	}
	b := s.visit(t)
	b.lists("studio hall lobby stage annex radio archive spare")
	b.shows("h1", "4 points need attention")
	b.shows("[data-point=hall]", "1 h 35 min", "1 slow", "bleep.wasm has failed, and is bypassed", "Speech is not being captioned. Connection refused.",
		"Recording has stopped. No space left", "http://edge:8080/hall is down", "1 player can't keep up")
	b.shows("[data-point=studio]", "The source has gone, and the point waits for it. The connection was reset.")
	b.shows("[data-point=lobby]", "Fallback", "slate.wmv")
	b.shows("[data-point=stage]", "falling behind", "0.70×")
	b.shows("[data-point=hall] .latest-event", "black The picture has been black", "20 s ago")
	b.survey("trouble")

	for _, name := range []string{"hall", "archive", "spare"} {
		b.typeIn("[data-point="+name+"] .name", kb.Enter)
	}
	b.shows("[data-point=hall] .detail", "6.0 µs a packet", "3 failures")
	b.shows("[data-point=hall] tbody tr", "2001:db8::17", "Slow · 3 skips")
	b.await(`[...document.querySelectorAll("[data-point=hall] tbody tr")].map((r) => r.cells[0].innerText + !!r.querySelector("button")).join() === "mmshtrue,RTSPtrue,HLSfalse"`)
	b.shows("[data-point=archive] .detail", "talk.wmv", "mmsh://127.0.0.1:8080/archive/FILE")
	b.shows("[data-point=spare] .detail", "Push to server", "127.0.0.1:8080")
	b.shows("[data-point=hall] .events li", "black", "health.wasm, after 3 dropped events")
	b.survey("details")

	s.with(func() {
		plugins := slices.Clone(s.points[0].Plugins)
		plugins[1].Running, plugins[1].Failures, s.points[0].Plugins = true, 4, plugins
	})
	b.shows("[data-point=hall] .troubles", "bleep.wasm failed 0 s ago, and runs again")

	b.keys("/" + kb.Backspace + "NO space") // chromedp types the slash even though the page has taken it
	b.lists("hall")
	b.keys(kb.Escape)
	b.typeIn("[value=all]", kb.ArrowRight)
	b.lists("studio hall lobby stage")
}

func TestTheDashboardLeavesTypingAloneAndKeepsTextAsText(t *testing.T) {
	browserTests.join(t)
	const markup = `<img src=x onerror="alert(1)">&amp;`
	const name = `a/<i>"#?%`
	s := newStage(t, livePoint(name, func(p *admin.Point) {
		p.Title, p.Source.Agent, p.LastError = markup, markup, &admin.Error{Text: markup, At: stageTime.Add(-time.Hour)}
		p.Players = []admin.Player{{Peer: stagePeer("rtsp", "192.0.2.20:40112", markup)}}
		p.Events = []admin.Event{{Plugin: markup, Name: "black", Text: markup, At: stageTime}}
	}), livePoint("b"), livePoint("c"))
	s.cues.Add(module.Cue{Text: markup, At: stageTime})
	b := s.visit(t)
	b.shows(".latest-event", markup)
	b.clickOn(".point .at-source")
	for _, place := range []string{".row .at-name:has(h2)", "[data-part=Source]", ".players", ".transcript", ".events"} {
		b.shows(place, markup)
	}
	b.shows(".name", name)
	b.await(element(".picture.large img") + "?.naturalWidth && !" + element("main img[src=x], main i"))

	// The point goes down the list while a caption is typed, and up again while its title is selected.
	b.typeIn("[name=caption]", "half typed"+kb.ArrowLeft)
	s.with(func() { s.points[1].State, s.points[2].State = admin.Fallback, admin.Waiting })
	b.lists("c b " + name)
	b.keys("!")
	b.await(`document.activeElement.value === "half type!d"`)
	b.await("document.activeElement.blur(), getSelection().selectAllChildren(" + element(".at-name .second") + "), true")
	s.with(func() { s.points[0].State, s.points[2].State = admin.Waiting, admin.Live })
	b.lists(name + " b c")
	if got := evaluate[string](b, "getSelection().toString()"); got != markup {
		t.Errorf("the selection is now %q", got)
	}

	// A transcript follows its end until it is scrolled back.
	add := func(text string) {
		for i := range 30 {
			s.cues.Add(module.Cue{Text: fmt.Sprint(text, i), At: time.Now()})
		}
		b.shows(".transcript", text+"29")
	}
	add("early")
	b.await(element(".transcript") + ".scrollTop > 300 && (" + element(".transcript") + ".scrollTop = 40)")
	add("late")
	b.await(element(".transcript") + ".scrollTop === 40")

	// What was typed is there when a point has gone and come back.
	all := s.Points()
	s.with(func() { s.points = all[1:] })
	b.lists("b c")
	s.with(func() { s.points = all })
	b.await(element("[name=caption]") + `?.value === "half type!d"`)
}

func TestTheDashboardFetchesOnlyWhatCanBeSeen(t *testing.T) {
	browserTests.join(t)
	points := []admin.Point{livePoint("a radio", func(p *admin.Point) { p.Tracks = p.Tracks[1:] }), livePoint("away", sourceGone(admin.Waiting))}
	for i := range 40 {
		points = append(points, livePoint(fmt.Sprint("p", i)))
	}
	s := newStage(t, points...)
	b := s.visit(t)
	b.await(element("[data-point=p5] img"))
	b.await("scrollTo(0, document.body.scrollHeight), " + element("[data-point=p39] img"))
	s.with(func() {
		if s.overlaps > 0 || slices.ContainsFunc([]string{"a radio", "away", "p15", "p20"}, func(name string) bool { return s.pictured[name] > 0 }) {
			t.Errorf("%d requests overlapped, of %v", s.overlaps, s.pictured)
		}
	})

	other, closeOther := chromedp.NewContext(b.ctx, chromedp.WithNewWindow(false))
	defer closeOther()
	if _, err := chromedp.Call(other, page.BringToFront, cdp.Empty{}); err != nil {
		t.Fatal(err)
	}
	s.await(t, "the hidden tab has left the events", func() bool { return s.streams == 0 })
	b.await("document.hidden && (scrollTo(0, 1000), true)")
	time.Sleep(1500 * time.Millisecond) // in which nothing must happen; a hidden tab's timers run each second
	s.with(func() {
		if s.streams > 0 || s.pictured["p15"]+s.pictured["p20"] > 0 {
			t.Errorf("a hidden tab has %d streams, and the pictures %v", s.streams, s.pictured)
		}
	})
	if _, err := chromedp.Call(b.ctx, page.BringToFront, cdp.Empty{}); err != nil {
		t.Fatal(err)
	}
	b.await(element("[data-point=p20] img"))
}

func TestTheDashboardDoesNotPassOffOldFactsAsLive(t *testing.T) {
	browserTests.join(t)
	s := newStage(t, livePoint("hall"))
	b := s.visit(t)
	b.shows(".point .at-state", "Live")
	hang := make(chan struct{})
	resume := sync.OnceFunc(func() { close(hang) })
	defer resume()
	s.with(func() { s.hang = hang })
	b.shows("[role=alert]", "No connection")
	b.await(element(".stale .at-state .idle") + `&& !document.body.innerText.includes("Live")`)
	b.typeIn("[name=caption]", "anyone?"+kb.Enter)
	b.shows("[name=caption] ~ .outcome", "no connection")
	b.survey("lost")
	resume()
	b.await("!" + element(".stale, [data-notice=link]"))

	b.expect("status of 403", "net::ERR_")
	s.with(func() { s.host = "elsewhere.example" })
	s.port.CloseClientConnections()
	b.shows("[role=alert]", "refuses this dashboard", "admin.names")
	s.with(func() { s.host = "" })
	b.clickOn("[role=alert] button")
	b.shows(".point .at-state", "Live")
}
