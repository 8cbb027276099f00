package rtsp

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/bluenviron/gortsplib/v4/pkg/base"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
)

const viewerLogin = "Authorization: Basic dmlld2VyOnJpZ2h0"

func viewersOnly() bridge.Gate {
	return auth.New([]auth.User{{Name: "viewer", Password: "right", Can: []bridge.Action{bridge.Play}}}, nil)
}

func TestOnlySendEventDoesWithoutASession(t *testing.T) {
	p := newASFFixture(t, viewersOnly()).dial(t)
	for _, kind := range []string{typeEvent, typeSwitch, typePlayLog, typeConnectLog} {
		for _, method := range []string{"PLAY", "PAUSE", "TEARDOWN"} {
			if res := p.ask(method, "/live/stream=1", "Content-Type: "+kind); res.StatusCode != base.StatusSessionNotFound {
				t.Errorf("%s of the type %s got %v", method, kind, res)
			}
		}
	}
	p.require("SET_PARAMETER", "/live", "Session: 1", "Content-Type: "+typeEvent)
}

// The requests are those of MS-RTSP 4.4.5 and 4.4.4.2.
func TestAStreamThatANewEntryLacksCanBeTornDown(t *testing.T) {
	f := newASFFixture(t, nil)
	f.publish(0, 1)
	p := f.dial(t)
	p.start("/live", 3, 1)
	p.require("PLAY", "/live")
	p.until(0)
	f.change(1)
	f.publish(10, 12)
	p.request()
	p.request()
	p.require("TEARDOWN", "/live/stream=3", "X-Playlist-Gen-Id: 2", switchType, "3 3 2 rtsp://x/live/stream=3 rtsp://x/live/stream=3\r\n")
	p.require("TEARDOWN", "/live/stream=1", "X-Playlist-Gen-Id: 2")
	p.setup("/live", 1, 2)
	p.require("PLAY", "/live")
	requireFrames(t, p.until(11), map[uint8][]int{1: {10, 11}, 2: {10, 11}})
}

func TestAFilesStreamStartsAtItsFirstKeyframe(t *testing.T) {
	p := newASFFixture(t, nil).dial(t)
	p.start("/talk.wmv", 1, 2)
	p.require("PLAY", "/talk.wmv", "Range: x-asf-packet=21-35") // from frame 7
	p.request()
	requireFrames(t, p.take(), map[uint8][]int{1: span(7, 12), 2: {10, 11}})
}

func TestSetupMayNameTheEntryThatAnotherConnectionWasToldOf(t *testing.T) {
	f := newASFFixture(t, nil)
	entry := first(f.dial(t).require("DESCRIBE", "/live").Header, "X-Playlist-Gen-Id")
	f.dial(t).require("SETUP", "/live/stream=1", "X-Playlist-Gen-Id: "+entry, "Transport: RTP/AVP/TCP;unicast;interleaved=0-1;ssrc=6095d7d7;mode=PLAY")
}

func TestAPausedWindowsMediaPlayerIsToldOfAShutdown(t *testing.T) {
	f := newASFFixture(t, nil)
	p := f.dial(t)
	p.start("/talk.wmv", 1)
	p.require("PLAY", "/talk.wmv")
	p.require("PAUSE", "/talk.wmv")
	p.requests = nil
	f.server.Close()
	if end := p.request(); !strings.Contains(string(end.Body), "AdministrativeDisconnection: true") {
		t.Errorf("the end came as %v", end)
	}
}

func TestTheAccessLogNamesOnlyAUserWhoWasChecked(t *testing.T) {
	for want, gate := range map[string]bridge.Gate{"viewer": viewersOnly(), "-": auth.New(nil, nil)} {
		t.Run("ASF "+want, func(t *testing.T) {
			f := newASFFixture(t, gate)
			p := f.dial(t)
			p.require("DESCRIBE", "/talk.wmv", viewerLogin)
			p.setup("/talk.wmv", 1)
			p.require("PLAY", "/talk.wmv")
			p.until(0)
			p.require("TEARDOWN", "/talk.wmv")
			requireField(t, f.access, userField, want)
		})
		t.Run("H.264 "+want, func(t *testing.T) {
			f := newFixture(t, gate, videoTrack)
			f.publish(0, 1, 10)
			c := dialRaw(t, f)
			c.ask(t, "SETUP", "/live/trackID=0", interleaved+viewerLogin+"\r\n")
			c.ask(t, "PLAY", "/live", "")
			c.packet(t) // the report
			c.packet(t)
			c.Close()
			requireField(t, f.access, userField, want)
		})
	}
}

func TestAFileThatFailsIsLoggedAsTheServersFault(t *testing.T) {
	f := newASFFixture(t, nil)
	p := f.dial(t)
	p.start("/talk.wmv", 1)
	p.require("PLAY", "/talk.wmv", "Range: x-asf-packet=0-2")
	p.request()
	f.broken.Store(true)
	p.require("PLAY", "/talk.wmv")
	requireField(t, f.access, statusField, "500")
}

// The places of c-status and cs-user-name in a line (MS-WMLOG 2.2.2).
const statusField, userField = 8, 44

func requireField(t *testing.T, access *testkit.Log, field int, want string) {
	t.Helper()
	access.Await(t, "\n")
	if got := strings.Fields(access.String())[field]; got != want {
		t.Errorf("field %d is %q, want %q, in %s", field, got, want, access)
	}
}

// A session has no net/http to catch its panics, so one would end the whole server.
func TestAnyOrderOfRequestsIsAnswered(t *testing.T) {
	f := newASFFixture(t, nil)
	f.publish(0, 1)
	random := rand.New(rand.NewPCG(1, 1))
	pick := func(options ...string) string { return options[random.IntN(len(options))] }
	for range 100 {
		p, point := f.dial(t), pick("/live", "/talk.wmv")
		for range 30 {
			method := pick("DESCRIBE", "SETUP", "SETUP", "PLAY", "PLAY", "PAUSE", "TEARDOWN", "GET_PARAMETER", "SET_PARAMETER")
			stream := pick("/stream=1", "/stream=2", "/stream=999", "/rtx")
			if method == "DESCRIBE" {
				stream = pick("", "/other")
			}
			res := p.ask(method, point+stream, "Transport: RTP/AVP/TCP", pick("A: b", "Range: npt=1-", "Range: x-asf-byte=9999-", "Range: x-asf-packet=150-"),
				"Content-Type: "+pick(typeSwitch, typeEvent, typePlayLog, typeTCPPairs, typeUDPPairs)+"\r\n", pick("", "", "1 2 0", "2 2 2", "65536 1 1"))
			if res.StatusCode >= base.StatusInternalServerError {
				t.Fatalf("%s %s got %v", method, point+stream, res)
			}
		}
		p.socket.Close()
	}
}
