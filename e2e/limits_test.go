package e2e

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestPointsAreLimitedInNumberAndInTheLengthOfTheirNames(t *testing.T) {
	parallel(t)
	s := serveEveryPort(t, noTranscode)
	longest := "/" + strings.Repeat("a", 255)
	requireText(t, s.dial(t, 1, "http").want(400, "POST", longest+"a", asPushSetup).body, "255")
	s.dial(t, 1, "http").want(204, "POST", longest, asPushSetup)
	for host := range byte(5) { // an address has only so many idle sessions
		w := s.dial(t, 2+host, "http")
		for i := range 51 {
			w.want(204, "POST", fmt.Sprint("/", host, "-", i), asPushSetup)
		}
	}
	requireText(t, s.dial(t, 1, "http").want(503, "POST", "/257", asPushSetup).body, "limits.points")
}

func TestAServerThatIsFullOfStreamsRefusesAllButEncoders(t *testing.T) {
	parallel(t)
	s := serveEveryPort(t, "limits: {connections: 4}\n"+noTranscode)
	s.loop(t, clip(t), "live")
	s.dial(t, 1, "http").want(200, "GET", "/live", asPlay)
	s.dial(t, 1, "rtsps").playRTSP(liveByRTSP, "stream=1", asWindows)
	last := s.dial(t, 1, "https")
	last.want(200, "GET", "/live", asPlay)
	for port, want := range map[string]string{"rtsp": "RTSP/1.0 503", "rtsps": "", "msrp": "", "msrps": "", "sip": ""} {
		if text, err := io.ReadAll(testkit.DialFrom(t, 2, s.ports[port])); err != nil || !strings.HasPrefix(string(text), want) {
			t.Errorf("%s gives %q and %v", port, text, err)
		}
	}
	s.dial(t, 2, "http").want(503, "GET", "/live", asPlay)
	s.dial(t, 2, "https").want(503, "GET", "/live", asPlay)
	s.log.Await(t, "raise limits.connections")
	s.loop(t, clip(t), "another")
	last.close()
	testkit.Eventually(t, "there is room", func() bool { return s.info(t).Connections == 3 })
	s.dial(t, 2, "http").want(200, "GET", "/live", asPlay)
}

func TestEncodersHaveAReserveOf256Connections(t *testing.T) {
	parallel(t)
	s := serveEveryPort(t, "limits: {connections: 1}\n"+noTranscode)
	s.loop(t, clip(t), "live")
	var all []*wire
	for i := range 257 {
		if i == 256 {
			all[0].want(204, "POST", "/another", asPushSetup)
		}
		all = append(all, s.dial(t, 1, "http"))
		all[i].want(204, "POST", "/another", asPushSetup)
	}
	if _, err := all[0].in.ReadByte(); !errors.Is(err, io.EOF) {
		t.Errorf("the connection that was idle for longest gives %v", err)
	}
	all[1].want(204, "POST", "/another", asPushSetup)
}

func TestAReserveThatIsFullOfStreamsRefusesEncodersToo(t *testing.T) {
	parallel(t)
	s := serveEveryPort(t, "limits: {connections: 1, points: 300}\n"+noTranscode)
	for i := range 1 + 256 {
		w, point := s.dial(t, 1, "http"), fmt.Sprint("/", i)
		session, _, _ := strings.Cut(w.want(204, "POST", point, asPushSetup).header.Get("Set-Cookie"), ";")
		w.want(204, "POST", point, asPushStart+"Cookie: "+session+"\r\n")
	}
	for port, want := range map[string]string{"http": "HTTP/1.0 503", "https": ""} {
		if text, err := io.ReadAll(testkit.DialFrom(t, 2, s.ports[port])); err != nil || !strings.HasPrefix(string(text), want) {
			t.Errorf("%s gives %q and %v", port, text, err)
		}
	}
	s.log.Await(t, "encoders have filled their reserve too")
}

func TestTheAdminPortTakes256Connections(t *testing.T) {
	parallel(t)
	s := serveEveryPort(t, noTranscode)
	var all []*wire
	for i := range 257 {
		if i == 256 {
			all[0].want(200, "GET", "/api/server", "")
		}
		all = append(all, s.dial(t, 1, "admin"))
		all[i].want(200, "GET", "/healthz", "")
	}
	if _, err := all[1].in.ReadByte(); !errors.Is(err, io.EOF) {
		t.Errorf("the connection that was idle for longest gives %v", err)
	}
	all[2].want(200, "GET", "/healthz", "")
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
