package rtsp

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtcp"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
)

// inBubble runs test with a connection, on a clock of its own, to a server whose
// point has no packets.
func inBubble(t *testing.T, test func(*testing.T, *rawClient)) {
	synctest.Test(t, func(t *testing.T) {
		opener := func(f *bridge.Format) bridge.Opener {
			stream := bridge.NewStream(nil)
			stream.SetFormat(f)
			return func(context.Context, string) (*bridge.Stream, error) { return stream, nil }
		}
		l := testkit.NewPipes()
		s := must(NewServer(ServerOptions{Listener: l, Open: opener(&bridge.Format{Tracks: []bridge.Track{videoTrack}}), OpenASF: opener(must(asftrack.Format(asfHeader(1))))}))
		defer s.Close()
		conn := l.Dial()
		defer conn.Close()
		test(t, &rawClient{Conn: conn, in: bufio.NewReader(conn)})
	})
}

func TestAConnectionHasTenSecondsAndThenSeventyUntilItPlays(t *testing.T) {
	const windows, day = "User-Agent: WMPlayer/9\r\n", 24 * time.Hour
	for _, c := range []struct {
		requests, agent string
		want            time.Duration
	}{
		{"", "", 10 * time.Second},
		{"OPTIONS /live", "", 70 * time.Second},
		{"DESCRIBE /live,SETUP /live/trackID=0", "", 70 * time.Second},
		{"DESCRIBE /live,SETUP /live/trackID=0,PLAY /live", "", day},
		{"DESCRIBE /live,SETUP /live/stream=1", windows, 70 * time.Second},
		{"DESCRIBE /live,SETUP /live/stream=1,PLAY /live", windows, day},
		{"DESCRIBE /live,SETUP /live/stream=1,PLAY /live,PAUSE /live", windows, 70 * time.Second},
	} {
		inBubble(t, func(t *testing.T, client *rawClient) {
			for request := range strings.FieldsFuncSeq(c.requests, func(r rune) bool { return r == ',' }) {
				time.Sleep(10*time.Second - time.Millisecond)
				method, path, _ := strings.Cut(request, " ")
				if answer := client.ask(t, method, path, c.agent+interleaved); !strings.HasPrefix(answer, "RTSP/1.0 200") {
					t.Fatalf("%s gets %q", request, answer)
				}
			}
			began, wait := time.Now(), min(c.want+time.Second, 5*time.Minute)
			_ = client.SetReadDeadline(began.Add(wait)) // a pipe takes it
			_, err := io.Copy(io.Discard, client.in)
			if closed := err == nil; closed != (c.want != day) || closed && time.Since(began) != c.want {
				t.Errorf("after %q the connection lasts %v, and gives %v", c.requests, time.Since(began), err)
			}
		})
	}
}

// The bounds are those of gortsplib.
func TestTheSizeOfARequestIsBounded(t *testing.T) {
	const start = "OPTIONS rtsp://a/live RTSP/1.0\r\nCSeq: 1\r\n"
	for _, c := range []struct {
		limit   int
		request func(n int) string
	}{
		{2047, func(n int) string {
			return "OPTIONS rtsp://a/" + strings.Repeat("a", n-9) + " RTSP/1.0\r\nCSeq: 1\r\n\r\n"
		}},
		{255, func(n int) string { return start + strings.Repeat("X: a\r\n", n-1) + "\r\n" }},
		{2047, func(n int) string { return start + "X: " + strings.Repeat("a", n) + "\r\n\r\n" }},
		{128 << 10, func(n int) string {
			return fmt.Sprintf("%sContent-Length: %d\r\n\r\n%s", start, n, strings.Repeat("a", n))
		}},
	} {
		for _, n := range []int{c.limit, c.limit + 1} {
			inBubble(t, func(t *testing.T, client *rawClient) {
				_, _ = io.WriteString(client, c.request(n)) // the server may not read it all
				if line, _ := client.in.ReadString('\n'); strings.HasPrefix(line, "RTSP/1.0 200") != (n == c.limit) {
					t.Errorf("%d, with a limit of %d, gets %q", n, c.limit, line)
				}
			})
		}
	}
}

// RTCP counts as a request does. Reading a real socket would stop the bubble's clock, so the
// sockets are closed, and the test hands the server its RTCP.
func TestAPlayerOverUDPHasAMinuteForEachRequest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stream, l, log := bridge.NewStream(nil), testkit.NewPipes(), testkit.NewLog(t)
		stream.SetFormat(&bridge.Format{Tracks: []bridge.Track{videoTrack}})
		rtpSocket, rtcpSocket := listenPair(t)
		s := must(NewServer(ServerOptions{
			Listener: l, RTP: rtpSocket, RTCP: rtcpSocket, Logger: log.Logger(),
			Open: func(context.Context, string) (*bridge.Stream, error) { return stream, nil },
		}))
		defer s.Close()
		s.udp.close()
		conn := l.Dial()
		defer conn.Close()
		client := &rawClient{Conn: conn, in: bufio.NewReader(conn)}
		ask := func(method, path string) {
			if answer := client.ask(t, method, path, "Transport: RTP/AVP;unicast;client_port=2-3\r\n"); !strings.HasPrefix(answer, "RTSP/1.0 200") {
				t.Fatalf("%s gets %q", method, answer)
			}
		}
		reportFrom := func(address string) {
			s.feedback.dispatch(must((&rtcp.ReceiverReport{}).Marshal()), netip.MustParseAddrPort(address))
		}
		ask("DESCRIBE", "/live")
		ask("SETUP", "/live/trackID=0")
		ask("PLAY", "/live")
		for _, method := range []string{"GET_PARAMETER", "SET_PARAMETER", "OPTIONS"} {
			time.Sleep(time.Minute - time.Millisecond)
			ask(method, "/live")
		}
		time.Sleep(time.Minute - time.Millisecond)
		reportFrom("127.0.0.1:3")
		began := time.Now()
		time.Sleep(time.Second)
		reportFrom("127.0.0.2:3")
		reportFrom("127.0.0.1:5")
		_ = conn.SetReadDeadline(began.Add(5 * time.Minute)) // a pipe takes it
		_, err := io.Copy(io.Discard, client.in)
		if synctest.Wait(); err != nil || time.Since(began) != time.Minute || !strings.Contains(log.String(), `why="session timed out"`) {
			t.Errorf("the connection lasts %v and gives %v, and the log is %s", time.Since(began), err, log)
		}
		if len(s.feedback.reports.values) != 0 {
			t.Error("the session is still registered for RTCP")
		}
	})
}
