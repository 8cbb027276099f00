package servertest

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/rawclient"
)

func TestPointsAreLimitedInNumberAndInTheLengthOfTheirNames(t *testing.T) {
	run(t, noTranscode, func(t *testing.T, s *testServer) {
		longest := "/" + strings.Repeat("a", 255)
		requireText(t, s.Dial(t, 1, "http").Want(400, "POST", longest+"a", rawclient.AsPushSetup).Body, "255")
		s.Dial(t, 1, "http").Want(204, "POST", longest, rawclient.AsPushSetup)
		for host := range byte(5) { // an address has only so many idle sessions
			c := s.Dial(t, 2+host, "http")
			for i := range 51 {
				c.Want(204, "POST", fmt.Sprint("/", host, "-", i), rawclient.AsPushSetup)
			}
		}
		requireText(t, s.Dial(t, 1, "http").Want(503, "POST", "/257", rawclient.AsPushSetup).Body, "limits.points")
	})
}

func TestEncodersHaveAReserveOf256Connections(t *testing.T) {
	run(t, "limits: {connections: 1}\n"+noTranscode, func(t *testing.T, s *testServer) {
		s.push("/live", "")
		var all []*rawclient.Conn
		for i := range 257 {
			if i == 256 {
				all[0].Want(204, "POST", "/another", rawclient.AsPushSetup)
			}
			time.Sleep(time.Millisecond) // so that no two have been idle for equally long
			all = append(all, s.Dial(t, 1, "http"))
			all[i].Want(204, "POST", "/another", rawclient.AsPushSetup)
		}
		if _, err := all[0].In.ReadByte(); !errors.Is(err, io.EOF) {
			t.Errorf("the connection that was idle for longest gives %v", err)
		}
		all[1].Want(204, "POST", "/another", rawclient.AsPushSetup)
	})
}

func TestAReserveThatIsFullOfStreamsRefusesEncodersToo(t *testing.T) {
	run(t, "limits: {connections: 1, points: 300}\n"+noTranscode, func(t *testing.T, s *testServer) {
		for i := range 1 + 256 {
			c, point := s.Dial(t, 1, "http"), fmt.Sprint("/", i)
			setup := c.Want(204, "POST", point, rawclient.AsPushSetup)
			c.Want(204, "POST", point, rawclient.AsPushStart+sessionCookie(setup))
		}
		for port, want := range map[string]string{"http": "HTTP/1.0 503", "https": ""} {
			if text, err := io.ReadAll(s.Connect(t, 2, addresses[port])); err != nil || !strings.HasPrefix(string(text), want) {
				t.Errorf("%s gives %q and %v", port, text, err)
			}
		}
		requireText(t, s.log.String(), "encoders have filled their reserve too")
	})
}

func TestTheAdminPortTakes256Connections(t *testing.T) {
	run(t, noTranscode, func(t *testing.T, s *testServer) {
		var all []*rawclient.Conn
		for i := range 257 {
			if i == 256 {
				all[0].Want(200, "GET", "/api/server", "")
			}
			time.Sleep(time.Millisecond) // so that no two have been idle for equally long
			all = append(all, s.Dial(t, 1, "admin"))
			all[i].Want(200, "GET", "/healthz", "")
		}
		if _, err := all[1].In.ReadByte(); !errors.Is(err, io.EOF) {
			t.Errorf("the connection that was idle for longest gives %v", err)
		}
		all[2].Want(200, "GET", "/healthz", "")
	})
}

func TestASlowClientOutlastsAnotherAddressThatRenewsItsConnections(t *testing.T) {
	const limit = 8
	run(t, fmt.Sprintf("limits: {connections: %d}\n", limit)+noTranscode, func(t *testing.T, s *testServer) {
		slow := s.Dial(t, 1, "http")
		for _, letter := range "POST /live HTTP/1.1\r\n" {
			fmt.Fprint(slow.Out, string(letter))
			for range limit {
				s.Connect(t, 2, addresses["http"])
			}
		}
		synctest.Wait()
		fmt.Fprint(slow.Out, "Host: a\r\n"+rawclient.AsPushSetup+"\r\n")
		if res := slow.Read(); res.Status != 204 {
			t.Errorf("the encoder gets %d", res.Status)
		}
	})
}

func TestLoiterersDoNotKeepAnOperatorOut(t *testing.T) {
	run(t, noTranscode, func(t *testing.T, s *testServer) {
		events := s.Dial(t, 1, "admin")
		events.Want(200, "GET", "/api/events", "")
		for _, request := range []string{
			"", "GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n",
			"POST /api/points/live/captions HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n",
		} {
			for range 256 {
				fmt.Fprint(s.Connect(t, 1, addresses["admin"]), request) // it may have been closed already
				synctest.Wait()
			}
			s.Dial(t, 1, "admin").Want(200, "GET", "/api/points", "")
		}
		s.Dial(t, 1, "http").Want(204, "POST", "/afterwards", rawclient.AsPushSetup)
		for line, err := "", error(nil); !strings.Contains(line, "afterwards"); {
			if line, err = events.In.ReadString('\n'); err != nil {
				t.Fatalf("the events end with %v", err)
			}
		}
	})
}

func TestASilentConnectionIsClosedAfterTenSeconds(t *testing.T) {
	for _, port := range []string{"http", "https", "rtsp", "rtsps", "admin"} {
		run(t, noTranscode, func(t *testing.T, s *testServer) {
			happensAfter(t, 10*time.Second, port+" closes the connection", watchClose(s.Connect(t, 1, addresses[port])))
		})
	}
}

func TestAnEncoderThatSendsNothingForAMinuteIsDisconnected(t *testing.T) {
	run(t, noTranscode, func(t *testing.T, s *testServer) {
		encoder := s.push("/live", "")
		began := time.Now()
		if res := encoder.Read(); res.Status != 408 || time.Since(began).Round(time.Second) != time.Minute {
			t.Errorf("the encoder gets %d after %v", res.Status, time.Since(began))
		}
	})
}
