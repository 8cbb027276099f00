package e2e

import (
	"fmt"
	"io"
	"net"
	"regexp"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/rawclient"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/mrcp"
)

const (
	liveByRTSP = "rtsp://127.0.0.1/live"
	// neighbour is the address of the real clients, and stranger that of others.
	neighbour, stranger = 1, 2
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

// settle returns once the server has accepted all that was dialled to a port, since
// it has then answered, or closed, a connection behind them.
func settle(t *testing.T, address string) {
	c := testkit.DialFrom(t, stranger+1, address)
	defer c.Close()
	fmt.Fprint(c, "nonsense\r\n\r\n")
	if tcp, ok := c.(*net.TCPConn); ok {
		_ = tcp.CloseWrite() // it may have been closed already
	}
	_, _ = io.Copy(io.Discard, c) // a reset is an end too
}

func TestASlowClientOutlastsAnotherAddressThatRenewsItsConnections(t *testing.T) {
	parallel(t)
	const limit = 8
	s := serveEveryPort(t, fmt.Sprintf("limits: {connections: %d}\n", limit)+noTranscode)
	slow := s.Dial(t, neighbour, "http")
	for _, c := range "POST /live HTTP/1.1\r\n" {
		fmt.Fprint(slow.Out, string(c))
		for range limit {
			testkit.DialFrom(t, stranger, s.http)
		}
	}
	settle(t, s.http)
	fmt.Fprint(slow.Out, "Host: a\r\n"+rawclient.AsPushSetup+"\r\n")
	if res := slow.Read(); res.Status != 204 {
		t.Errorf("the encoder gets %d", res.Status)
	}
}

func TestLoiterersDoNotKeepAnOperatorOut(t *testing.T) {
	parallel(t)
	s := serveEveryPort(t, noTranscode)
	events := s.Dial(t, neighbour, "admin")
	events.Want(200, "GET", "/api/events", "")
	for _, loiter := range []loiterer{
		saying("admin", ""), asking("admin", "GET", "/healthz", ""),
		saying("admin", "POST /api/points/live/captions HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n"),
	} {
		t.Run("", func(t *testing.T) {
			for range 256 {
				loiter(t, s, neighbour)
			}
			s.Dial(t, neighbour, "admin").Want(200, "GET", "/api/points", "")
		})
	}
	s.Dial(t, neighbour, "http").Want(204, "POST", "/afterwards", rawclient.AsPushSetup)
	for line, err := "", error(nil); !strings.Contains(line, "afterwards"); {
		if line, err = events.In.ReadString('\n'); err != nil {
			t.Fatalf("the events end with %v", err)
		}
	}
}

func TestLoiterersDoNotKeepClientsFromTheSpeechServer(t *testing.T) {
	parallel(t)
	testkit.Tool(t, "flite")
	const sessions, connections = 4, 2*4 + 64
	control := sparePort(t)
	file := testkit.WriteFile(t, "speech.yaml", fmt.Appendf(nil, "speech: {rtsp: 0, sip: 0, control: %v, max_sessions: %d, recognizer: {engine: off}}", control, sessions))
	p := newProcess(t, binary, "speech", "-c", file).start(t)
	testkit.Eventually(t, "the server listens", func() bool { return speechURLs.MatchString(p.log.String()) || !p.running() })
	urls := speechURLs.FindStringSubmatch(p.log.String())
	if urls == nil {
		t.Fatal("the server did not start")
	}
	address := regexp.MustCompile(`127[\d.]+:\d+`).FindString
	speak := func(session *mrcp.Session) {
		if _, err := session.Speak(testkit.Context(t), mrcp.Speech{Text: "Yes."}); err != nil {
			t.Fatal(err)
		}
	}
	var open []*mrcp.Session
	join := func() {
		for _, url := range []string{urls[1], urls[2] + ";transport=tcp"} {
			session, err := mrcp.Dial(testkit.Context(t), url, mrcp.ClientOptions{Resources: []mrcp.Resource{mrcp.SpeechSynth}})
			if err != nil {
				t.Fatalf("%s: %v", url, err)
			}
			t.Cleanup(func() { session.Close() })
			speak(session)
			open = append(open, session)
		}
	}
	join()
	for _, port := range []string{address(urls[1]), address(urls[2]), fmt.Sprint("127.0.0.1:", control)} {
		for range connections {
			testkit.DialFrom(t, neighbour, port)
		}
		settle(t, port)
	}
	// A stranger takes the sessions that are left, and gives up one.
	idle := rawclient.New(t, "RTSP/1.0", testkit.DialFrom(t, stranger, address(urls[1])))
	for _, status := range []int{200, 200, 503} {
		idle.Want(status, "SETUP", urls[1]+"/speechsynthesizer", "Transport: RTP/AVP;unicast;client_port=9-10\r\n")
	}
	open[0].Close()
	open = open[1:]
	idle.Want(200, "SETUP", urls[1]+"/speechsynthesizer", "Transport: RTP/AVP;unicast;client_port=9-10\r\n")
	join()
	for _, session := range open {
		speak(session)
	}
}
