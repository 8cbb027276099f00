package e2e

import (
	"io"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/rawclient"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestAServerThatIsFullOfStreamsRefusesAllButEncoders(t *testing.T) {
	parallel(t)
	s := serveEveryPort(t, "limits: {connections: 4}\n"+noTranscode)
	s.loop(t, clip(t), "live")
	s.Dial(t, 1, "http").Want(200, "GET", "/live", rawclient.AsPlay)
	s.Dial(t, 1, "rtsps").PlayRTSP(liveByRTSP, "stream=1", rawclient.AsWindows)
	last := s.Dial(t, 1, "https")
	last.Want(200, "GET", "/live", rawclient.AsPlay)
	for port, want := range map[string]string{"rtsp": "RTSP/1.0 503", "rtsps": "", "msrp": "", "msrps": "", "sip": ""} {
		if text, err := io.ReadAll(testkit.DialFrom(t, 2, s.Addresses[port])); err != nil || !strings.HasPrefix(string(text), want) {
			t.Errorf("%s gives %q and %v", port, text, err)
		}
	}
	s.Dial(t, 2, "http").Want(503, "GET", "/live", rawclient.AsPlay)
	s.Dial(t, 2, "https").Want(503, "GET", "/live", rawclient.AsPlay)
	s.log.Await(t, "raise limits.connections")
	s.loop(t, clip(t), "another")
	last.Close()
	testkit.Eventually(t, "there is room", func() bool { return s.info(t).Connections == 3 })
	s.Dial(t, 2, "http").Want(200, "GET", "/live", rawclient.AsPlay)
}

func TestAPushToTheRTSPOrAdminPortIsToldTheRightOne(t *testing.T) {
	parallel(t)
	s := serve(t, noTranscode)
	_, port, _ := strings.Cut(s.http, ":")
	for name, address := range map[string]string{"RTSP": s.rtsp, "admin": s.admin} {
		advice := "this is the " + name + " port: encoders push to port " + port
		requireFailure(t, []string{"push", clip(t), "http://" + address + "/live"}, advice)
		s.log.Await(t, advice)
	}
}
