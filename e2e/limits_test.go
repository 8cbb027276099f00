package e2e

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/rawclient"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestPointsAreLimitedInNumberAndInTheLengthOfTheirNames(t *testing.T) {
	parallel(t)
	s := serveEveryPort(t, noTranscode)
	longest := "/" + strings.Repeat("a", 255)
	requireText(t, s.Dial(t, 1, "http").Want(400, "POST", longest+"a", rawclient.AsPushSetup).Body, "255")
	s.Dial(t, 1, "http").Want(204, "POST", longest, rawclient.AsPushSetup)
	for host := range byte(5) { // an address has only so many idle sessions
		w := s.Dial(t, 2+host, "http")
		for i := range 51 {
			w.Want(204, "POST", fmt.Sprint("/", host, "-", i), rawclient.AsPushSetup)
		}
	}
	requireText(t, s.Dial(t, 1, "http").Want(503, "POST", "/257", rawclient.AsPushSetup).Body, "limits.points")
}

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

func TestEncodersHaveAReserveOf256Connections(t *testing.T) {
	parallel(t)
	s := serveEveryPort(t, "limits: {connections: 1}\n"+noTranscode)
	s.loop(t, clip(t), "live")
	var all []*rawclient.Conn
	for i := range 257 {
		if i == 256 {
			all[0].Want(204, "POST", "/another", rawclient.AsPushSetup)
		}
		all = append(all, s.Dial(t, 1, "http"))
		all[i].Want(204, "POST", "/another", rawclient.AsPushSetup)
	}
	if _, err := all[0].In.ReadByte(); !errors.Is(err, io.EOF) {
		t.Errorf("the connection that was idle for longest gives %v", err)
	}
	all[1].Want(204, "POST", "/another", rawclient.AsPushSetup)
}

func TestAReserveThatIsFullOfStreamsRefusesEncodersToo(t *testing.T) {
	parallel(t)
	s := serveEveryPort(t, "limits: {connections: 1, points: 300}\n"+noTranscode)
	for i := range 1 + 256 {
		w, point := s.Dial(t, 1, "http"), fmt.Sprint("/", i)
		session, _, _ := strings.Cut(w.Want(204, "POST", point, rawclient.AsPushSetup).Header.Get("Set-Cookie"), ";")
		w.Want(204, "POST", point, rawclient.AsPushStart+"Cookie: "+session+"\r\n")
	}
	for port, want := range map[string]string{"http": "HTTP/1.0 503", "https": ""} {
		if text, err := io.ReadAll(testkit.DialFrom(t, 2, s.Addresses[port])); err != nil || !strings.HasPrefix(string(text), want) {
			t.Errorf("%s gives %q and %v", port, text, err)
		}
	}
	s.log.Await(t, "encoders have filled their reserve too")
}

func TestTheAdminPortTakes256Connections(t *testing.T) {
	parallel(t)
	s := serveEveryPort(t, noTranscode)
	var all []*rawclient.Conn
	for i := range 257 {
		if i == 256 {
			all[0].Want(200, "GET", "/api/server", "")
		}
		all = append(all, s.Dial(t, 1, "admin"))
		all[i].Want(200, "GET", "/healthz", "")
	}
	if _, err := all[1].In.ReadByte(); !errors.Is(err, io.EOF) {
		t.Errorf("the connection that was idle for longest gives %v", err)
	}
	all[2].Want(200, "GET", "/healthz", "")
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
