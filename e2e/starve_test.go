package e2e

import (
	"fmt"
	"io"
	"net"
	"regexp"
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
