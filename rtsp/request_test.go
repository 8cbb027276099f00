package rtsp

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/bluenviron/gortsplib/v4/pkg/base"
	messages "github.com/bluenviron/gortsplib/v4/pkg/conn"
)

func TestTheSDPHasAControlURLForTheSession(t *testing.T) {
	sdp := dialRaw(t, newFixture(t, nil, videoTrack, audioTrack)).ask(t, "DESCRIBE", "/live", "")
	if session, _, _ := strings.Cut(sdp, "\r\nm="); !strings.HasSuffix(session, "\r\na=control:*") {
		t.Errorf("the description is %s", sdp)
	}
}

func TestEachTrackCanBePlayedByItsOwnURL(t *testing.T) {
	rtpInfo := regexp.MustCompile(`^RTSP/1.0 200(?s).*(RTP-Info: \S*trackID=0\S*trackID=1\S*)`)
	for i, pattern := range []string{"/live/trackID=%d", "/live?a=b/trackID=%d", "/live/trackID=%d?a=b"} {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			f := newFixture(t, nil, videoTrack, audioTrack)
			c := dialRaw(t, f)
			for track := range 2 {
				c.ask(t, "SETUP", fmt.Sprintf(pattern, track), "Transport: RTP/AVP/TCP\r\n")
			}
			var infos [2]string
			for track := range infos {
				answer := c.ask(t, "PLAY", fmt.Sprintf(pattern, track), "Range: npt=0-\r\n")
				m := rtpInfo.FindStringSubmatch(answer)
				if m == nil {
					t.Fatalf("PLAY got %s", answer)
				}
				infos[track] = m[1]
			}
			if infos[0] != infos[1] || len(f.stream.Readers()) != 1 {
				t.Errorf("the answers have %q, and there are %d readers", infos, len(f.stream.Readers()))
			}
			f.publish(0, 1, 10)
			for seen := map[uint8]bool{}; !seen[0] || !seen[2]; {
				channel, _ := c.packet(t)
				seen[channel] = true
			}
		})
	}
}

func TestKeepAlivesOfEveryFormAreAnswered(t *testing.T) {
	f := newFixture(t, nil, videoTrack, audioTrack)
	_, port := listenUDP(t)
	c := dialRaw(t, f)
	answer := c.ask(t, "SETUP", "/live/trackID=0", fmt.Sprintf("Transport: RTP/AVP;unicast;client_port=%d-%[1]d\r\n", port.Port()))
	want := fmt.Sprintf("Transport: RTP/AVP;unicast;client_port=%d-%[1]d;server_port=%d-%d;ssrc=", port.Port(), f.server.udpNumbers[0], f.server.udpNumbers[1])
	if c.session = regexp.MustCompile(`Session: \w+;timeout=60\r\n`).FindString(answer); c.session == "" || !strings.Contains(answer, want) {
		t.Fatalf("SETUP got %s", answer)
	}
	in := messages.NewConn(c)
	for _, step := range []struct {
		request, rest string
		want          base.StatusCode
	}{
		{"SETUP " + f.url + "/trackID=1", interleaved + "\r\n", base.StatusUnsupportedTransport},
		{"PLAY " + f.url, "\r\n", base.StatusOK},
		{"SET_PARAMETER " + f.url, "\r\n", base.StatusOK},
		{"SET_PARAMETER *", "Ping: Pong\r\n\r\n", base.StatusOK},
		{"SET_PARAMETER " + f.url, "Content-Length: 6\r\n\r\na: b\r\n", base.StatusParameterNotUnderstood},
		{"GET_PARAMETER *", "\r\n", base.StatusOK},
		{"OPTIONS *", "\r\n", base.StatusOK},
		{"TEARDOWN " + f.url, "\r\n", base.StatusOK},
	} {
		fmt.Fprintf(c, "%s RTSP/1.0\r\nCSeq: 2\r\n%s%s", step.request, c.session, step.rest)
		if res, err := in.ReadResponse(); err != nil || res.StatusCode != step.want {
			t.Fatalf("%s got %v and %v", step.request, res, err)
		}
	}
}
