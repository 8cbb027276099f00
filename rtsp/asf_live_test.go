package rtsp

import (
	"fmt"
	"strings"
	"testing"

	"github.com/bluenviron/gortsplib/v4/pkg/base"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
)

const switchType = "Content-Type: application/x-wms-streamswitch\r\n"

func TestAWindowsMediaPlayerGetsItsStreamsFromTheCachedKeyframe(t *testing.T) {
	f := newASFFixture(t, nil)
	f.publish(0, 13)
	p := f.dial(t)
	if server := first(p.require("OPTIONS", "/live").Header, "Server"); !strings.HasPrefix(server, "WMServer/") {
		t.Errorf("the server calls itself %q", server)
	}
	sdp := p.start("/live", 1, 2)
	for _, want := range []string{"a=maxps:3000\r", "a=type:broadcast", "b=AS:128\r\na=rtpmap:96 x-asf-pf/1000", "a=control:rtx\r\na=stream:65536\r"} {
		if !strings.Contains(sdp, want) || strings.Count(sdp, "\nm=") != 4 {
			t.Errorf("want 4 medias and %q in %s", want, sdp)
		}
	}
	if info := first(p.require("PLAY", "/live", "Range: npt=0.000-").Header, "RTP-Info"); strings.Count(info, "rtptime=400") != 2 {
		t.Errorf("RTP-Info is %q", info)
	}
	requireFrames(t, p.until(12), map[uint8][]int{1: span(10, 13), 2: span(10, 13)})
	p.require("GET_PARAMETER", "/live")
	p.require("PAUSE", "/live")
	if n := len(f.stream.Readers()); n != 0 {
		t.Errorf("a pause left %d readers", n)
	}
	f.publish(13, 22)
	p.require("PLAY", "/live")
	requireFrames(t, p.until(21), map[uint8][]int{1: {20, 21}, 2: {20, 21}})
	p.require("TEARDOWN", "/live")
	if _, err := p.in.Read(); err == nil {
		t.Error("the connection outlived the session")
	}
}

func TestStreamsAreSwitchedThinnedAndTornDownDuringPlay(t *testing.T) {
	f := newASFFixture(t, nil)
	f.publish(0, 1)
	p := f.dial(t)
	p.start("/live", 2, 1)
	p.require("PLAY", "/live")
	p.until(0)

	p.require("SET_PARAMETER", "/live/stream=2", switchType, "SSEntry: 2 3 0 rtsp://x/live/stream=2 rtsp://x/live/stream=3\r\n")
	f.publish(1, 12)
	requireFrames(t, p.until(11), map[uint8][]int{1: span(1, 12), 2: span(1, 10), 3: {10, 11}})

	p.require("SET_PARAMETER", "/live/stream=2", switchType, "SSEntry: 3 3 1\r\n")
	f.publish(12, 23)
	requireFrames(t, p.until(22), map[uint8][]int{1: span(12, 23), 3: {20}})

	p.require("SET_PARAMETER", "/live/stream=2", switchType, "SSEntry: 3 3 0\r\n")
	f.publish(23, 32)
	requireFrames(t, p.until(31), map[uint8][]int{1: span(23, 32), 3: {30, 31}})

	// The stream that goes is the one that has carried all packets.
	p.require("TEARDOWN", "/live/stream=2", switchType, "SSEntry: 3 4294967295 0\r\n")
	f.publish(32, 42)
	requireFrames(t, p.until(41), map[uint8][]int{1: span(32, 42)})

	p.setup("/live", 2)
	f.publish(42, 52)
	requireFrames(t, p.until(51), map[uint8][]int{1: span(42, 52), 2: {50, 51}})
}

func TestANewHeaderIsAnnouncedOnlyIfTheStreamsDiffer(t *testing.T) {
	f := newASFFixture(t, nil)
	f.publish(0, 1)
	p := f.dial(t)
	p.start("/live", 1)
	p.require("PLAY", "/live")
	f.change(2)
	f.publish(1, 3)
	requireFrames(t, p.until(2), map[uint8][]int{1: span(0, 3)})

	f.change(1)
	f.publish(10, 12)
	end, announce := p.request(), p.request()
	if !strings.HasSuffix(string(end.Body), "EOF: true\r\nEnd-Of-Playlist-Entry: true\r\n") || first(end.Header, "X-Playlist-Gen-Id") != "1" ||
		announce.Method != "ANNOUNCE" || first(announce.Header, "X-Playlist-Gen-Id") != "2" || strings.Count(string(announce.Body), "\nm=") != 3 {
		t.Fatalf("the change came as\n%v\n%v", end, announce)
	}
	if res := p.ask("SETUP", "/live/stream=1", "X-Playlist-Gen-Id: 1", "Transport: RTP/AVP/TCP"); res.StatusCode != base.StatusPreconditionFailed {
		t.Errorf("a SETUP for the old entry got %v", res)
	}
	p.setup("/live", 1, 2)
	p.require("PLAY", "/live", "X-Playlist-Seek-Id: 2")
	requireFrames(t, p.until(11), map[uint8][]int{1: {10, 11}, 2: {10, 11}})

	f.stream.End()
	if end := p.request(); !strings.HasSuffix(string(end.Body), "EOF: true\r\n") || !strings.HasPrefix(first(end.Header, "X-Notice"), "2101") {
		t.Errorf("the end came as %v", end)
	}
}

func TestShutdownIsAnAdministrativeDisconnection(t *testing.T) {
	f := newASFFixture(t, nil)
	p := f.dial(t)
	p.start("/live", 1)
	p.require("PLAY", "/live")
	p.require("GET_PARAMETER", "/live")
	f.server.Close()
	if end := p.request(); !strings.Contains(string(end.Body), "AdministrativeDisconnection: true") {
		t.Errorf("the end came as %v", end)
	}
}

func TestEachSessionHasALineInTheAccessLog(t *testing.T) {
	f := newASFFixture(t, nil)
	f.publish(0, 1)
	for i, log := range []string{"<XML><x-duration>77</x-duration><cs-uri-stem>/x</cs-uri-stem></XML>", "no log"} {
		p := f.dial(t)
		p.start("/live", 1)
		p.require("PLAY", "/live")
		p.until(0)
		p.require("SET_PARAMETER", "/live", "Content-Type: application/x-wms-Logconnectstats;charset=UTF-8\r\n", "<XML><Summary></Summary><c-os>Windows_XP</c-os></XML>")
		p.require("SET_PARAMETER", "/live", "Content-Type: application/x-wms-Logplaystats;charset=UTF-8\r\n", log)
		p.require("TEARDOWN", "/live")
		testkit.Eventually(t, "the line is written", func() bool { return strings.Count(f.access.String(), "\n") > i })
	}
	f.server.Close()
	lines := strings.Split(strings.TrimSpace(f.access.String()), "\n")
	if len(lines) != 2 || !strings.Contains(lines[0], " /live 0 77 ") || !strings.Contains(lines[1], "Windows_XP") || !strings.Contains(lines[1], " rtsp TCP ") {
		t.Errorf("the log has %q", lines)
	}
	f.log.Await(t, "a player's log is ignored")
}

func TestBadRequestsForASFNameTheirCauseAndSpareTheSession(t *testing.T) {
	f := newASFFixture(t, nil)
	p := f.dial(t)
	refused := func(want, method, path string, extra ...string) {
		t.Helper()
		if res := p.ask(method, path, extra...); !strings.HasPrefix(fmt.Sprint(int(res.StatusCode), " ", res.StatusMessage), want) {
			t.Errorf("%s %s %q got %d %s, want %s", method, path, extra, res.StatusCode, res.StatusMessage, want)
		}
	}
	refused("404 no such point", "DESCRIBE", "/other")
	refused("503 asf:", "DESCRIBE", "/notes.wmv")
	refused("454", "PLAY", "/live")
	refused("455", "SET_PARAMETER", "/live", switchType, "SSEntry: 1 1 0")
	refused("400 ASF is set up", "SETUP", "/live", "Transport: RTP/AVP/TCP")
	p.setup("/live", 1) // with no DESCRIBE
	refused("400 there is no stream 9", "SETUP", "/live/stream=9", "Transport: RTP/AVP/TCP")
	refused("400 a session is set up for one point", "SETUP", "/talk.wmv/stream=1", "Transport: RTP/AVP/TCP")
	refused("461 none of the transports", "SETUP", "/live/stream=2", "Transport: RTP/AVP/UDP;multicast")
	refused("461 there is no channel", "SETUP", "/live/stream=2", "Transport: RTP/AVP/TCP;interleaved=255-256")
	refused("400 the stream switch", "SET_PARAMETER", "/live/stream=1", switchType, "SSEntry: 1 2 3")
	refused("451", "SET_PARAMETER", "/live", "Content-Type: text/parameters\r\n", "a: b")
	refused("455", "DESCRIBE", "/live")
	refused("501", "RECORD", "/live")
	p.require("PLAY", "/live")
}

func TestASFTakesALoginAndTheURLOutranksTheAgent(t *testing.T) {
	f := newASFFixture(t, auth.New([]auth.User{{Name: "a", Password: "b", Can: []bridge.Action{bridge.Play}}}, testkit.NewLog(t).Logger()))
	const login = "Authorization: Basic YTpi"
	for _, c := range []struct {
		method, path, header string
		want                 int
	}{
		{"DESCRIBE", "/live", "A: b", 401}, {"SETUP", "/live/stream=1", "Transport: RTP/AVP/TCP", 401}, {"DESCRIBE", "/talk.wmv", "A: b", 401},
		{"DESCRIBE", "/live", login, 200}, {"DESCRIBE", "/live?format=h264", login, 404},
	} {
		if res := f.dial(t).ask(c.method, c.path, c.header); int(res.StatusCode) != c.want {
			t.Errorf("%v got %v", c, res)
		}
	}
}
