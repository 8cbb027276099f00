//go:build slow

package e2e

import (
	"crypto/rand"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/rawclient"

	"github.com/wmbridge/wmbridge/internal/dev/msrptest"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// loiterer opens a connection, or a tunnel's two, that will be of no use.
type loiterer func(t *testing.T, s *site, host byte)

// saying is a loiterer that sends some bytes, which may be none, and then waits.
func saying(port, text string) loiterer {
	return func(t *testing.T, s *site, host byte) {
		fmt.Fprint(testkit.DialFrom(t, host, s.Addresses[port]), text) // it may have been closed already
	}
}

// asking is a loiterer that keeps its connection after an answer.
func asking(way, method, target, headers string) loiterer {
	return func(t *testing.T, s *site, host byte) { s.Dial(t, host, way).Ask(method, target, headers, "") }
}

func loiterers() map[string]loiterer {
	const post = "POST /new HTTP/1.1\r\nHost: a\r\nContent-Length: 100\r\n"
	all := map[string]loiterer{
		"half a head":          saying("http", "GET /live HTTP/1.1\r\nHo"),
		"half a PushSetup":     saying("http", post+rawclient.AsPushSetup+"\r\nAuto"),
		"half a player's log":  saying("http", post+rawclient.AsPlayer+"Content-Type: application/x-wms-LogStats\r\n\r\n<"),
		"a POST of a tunnel":   saying("http", post+"x-sessioncookie: a\r\n\r\n"),
		"half a TLS hello":     saying("https", "\x16\x03\x01\x02\x00\x01"),
		"half an RTSP request": saying("rtsp", "DESCRIBE rtsp://"),
		"half an MSRP request": saying("msrp", "MSRP abcd SEND\r\n"),
		"half a SIP request":   saying("sip", "INVITE sip:"),
		"idle after a page":    asking("https", "GET", "/live", ""),
		"idle after Describe":  asking("http", "GET", "/live", rawclient.AsPlayer+"Connection: keep-alive\r\n"),
		"idle after PushSetup": asking("http", "POST", "/new", rawclient.AsPushSetup),
		"idle after DESCRIBE":  asking("rtsp", "DESCRIBE", liveByRTSP, rawclient.AsWindows),
		"idle after SETUP":     asking("rtsp", "SETUP", liveByRTSP+"/trackID=0", rawclient.AsInterleaved),
		"OPTIONS by SIP":       asking("sip", "OPTIONS", "sip:live@127.0.0.1", ""),
		"a GET of a tunnel": func(t *testing.T, s *site, host byte) {
			s.Dial(t, host, "http").Want(200, "GET", "/", "x-sessioncookie: "+rand.Text()+"\r\n")
		},
		"INVITE and no MSRP": func(t *testing.T, s *site, host byte) { s.invite(t, host) },
	}
	for _, port := range []string{"http", "https", "rtsp", "rtsps", "msrp", "msrps", "sip"} {
		all["silent on "+port] = saying(port, "")
	}
	for _, way := range []string{"rtsp", "rtsps", "QuickTime", "LongLived"} {
		all["OPTIONS by "+way] = asking(way, "OPTIONS", liveByRTSP, "")
	}
	return all
}

// invite sets up an MSRP session, and returns its SIP connection and its path.
func (s *site) invite(t *testing.T, host byte) (*rawclient.Conn, string) {
	w := s.Dial(t, host, "sip")
	res := w.Ask("INVITE", "sip:live@127.0.0.1", "Content-Type: application/sdp\r\n", msrptest.Offer("a", 1, msrptest.URI))
	return w, msrptest.Path(t, res.Body)
}

func TestLoiterersOnAnyPortKeepNobodyOutAndEndNoStream(t *testing.T) {
	parallel(t)
	testkit.Tool(t, "ffmpeg")
	const limit = 24
	s := serveEveryPort(t, fmt.Sprintf("limits: {connections: %d}", limit))
	s.loop(t, clip(t), "live") // which fails the test if it is disconnected

	// These are older than any loiterer, and so would be the first to go.
	var streams []*rawclient.Conn
	for _, way := range []string{"http", "https"} {
		w := s.Dial(t, neighbour, way)
		w.Want(200, "GET", "/live", rawclient.AsPlay)
		streams = append(streams, w)
	}
	for way, headers := range map[string]string{"rtsp": "", "rtsps": rawclient.AsWindows, "QuickTime": "", "LongLived": rawclient.AsWindows} {
		w := s.Dial(t, neighbour, way)
		w.PlayRTSP(liveByRTSP, map[string]string{"": "trackID=0", rawclient.AsWindows: "stream=1"}[headers], headers)
		streams = append(streams, w)
	}
	for _, w := range streams {
		go func() { _, _ = io.Copy(io.Discard, w.In) }() // until the test closes it
	}
	call, path := s.invite(t, neighbour)
	reader := msrptest.Dial(t, path).Touch("200")
	s.awaitPlayers(t, "live", len(streams)+1)

	for name, loiter := range loiterers() {
		for _, host := range []byte{neighbour, stranger} {
			t.Run(fmt.Sprint(name, " from ", host), func(t *testing.T) {
				for range limit {
					loiter(t, s, host)
				}
				for _, address := range s.Addresses {
					settle(t, address)
				}
				s.Dial(t, neighbour, "http").Want(204, "POST", "/other", rawclient.AsPushSetup)
				s.Dial(t, neighbour, "https").Want(200, "GET", "/live", rawclient.AsPlay)
				s.Dial(t, neighbour, "rtsp").PlayRTSP(liveByRTSP, "trackID=0", "")
				if open := s.info(t).Connections; open > limit {
					t.Errorf("%d connections are open", open)
				}
			})
			s.awaitPlayers(t, "live", len(streams)+1)
		}
	}
	call.Want(200, "OPTIONS", "sip:live@127.0.0.1", "")
	reader.Touch("200")
	requireText(t, s.log.String(), "idle connections are being closed to make room")
	if strings.Contains(s.log.String(), `WARN msg="http: TLS`) {
		t.Error("a stranger can fill the log with warnings about TLS")
	}
}
