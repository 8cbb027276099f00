package rtsp

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v4"

	"github.com/pion/rtcp"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

const interleaved = "Transport: RTP/AVP/TCP;unicast;interleaved=6-7\r\n"

// rawClient speaks RTSP by hand.
type rawClient struct {
	net.Conn
	in      *bufio.Reader
	session string
}

func dialRaw(t *testing.T, f *fixture) *rawClient {
	conn, err := net.Dial("tcp", f.address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	if err := conn.SetDeadline(time.Now().Add(time.Minute)); err != nil {
		t.Fatal(err)
	}
	return &rawClient{Conn: conn, in: bufio.NewReader(conn)}
}

var (
	sessionLine = regexp.MustCompile(`Session: \w+`)
	lengthLine  = regexp.MustCompile(`Content-Length: (\d+)`)
)

func (c *rawClient) ask(t *testing.T, method, path, headers string) (answer string) {
	t.Helper()
	fmt.Fprintf(c, "%s rtsp://%s%s RTSP/1.0\r\nCSeq: 1\r\n%s%s\r\n", method, c.RemoteAddr(), path, c.session, headers)
	for !strings.HasSuffix(answer, "\r\n\r\n") {
		line, err := c.in.ReadString('\n')
		if answer += line; err != nil {
			t.Fatalf("%s got %q and %v", method, answer, err)
		}
	}
	if line := sessionLine.FindString(answer); line != "" {
		c.session = line + "\r\n"
	}
	if m := lengthLine.FindStringSubmatch(answer); m != nil {
		size, _ := strconv.Atoi(m[1])
		answer += string(c.read(t, size))
	}
	return answer
}

func (c *rawClient) read(t *testing.T, n int) []byte {
	t.Helper()
	b := make([]byte, n)
	if _, err := io.ReadFull(c.in, b); err != nil {
		t.Fatal(err)
	}
	return b
}

// packet returns the next interleaved packet.
func (c *rawClient) packet(t *testing.T) (channel uint8, packet []byte) {
	t.Helper()
	head := c.read(t, 4)
	return head[1], c.read(t, int(binary.BigEndian.Uint16(head[2:])))
}

func TestMediaFollowsTheAnswerOnTheChannelsThatWereAskedFor(t *testing.T) {
	f := newFixture(t, nil, videoTrack, audioTrack)
	f.publish(0, 1, 10)
	c := dialRaw(t, f)
	if sdp := c.ask(t, "DESCRIBE", "/live", ""); strings.Count(sdp, "\nm=") != 2 || !strings.Contains(sdp, "sprop-parameter-sets=Z0LACtolkA==,aM4PyA==") {
		t.Errorf("the description is %s", sdp)
	}
	c.ask(t, "SETUP", "/live/trackID=0", interleaved)
	if answer := c.ask(t, "PLAY", "/live", ""); !regexp.MustCompile(`^RTSP/1.0 200(?s).*trackID=0;seq=\d+;rtptime=\d+\r`).MatchString(answer) {
		t.Errorf("PLAY got %q", answer)
	}
	const senderReport = 200
	if channel, packet := c.packet(t); channel != 7 || packet[1] != senderReport {
		t.Errorf("the first packet is of type %d on channel %d", packet[1], channel)
	}
	if channel, packet := c.packet(t); channel != 6 || packet[1]&0x7F != payloadVideo {
		t.Errorf("the second packet is of type %d on channel %d", packet[1], channel)
	}
}

func TestBadRequestsEndOnlyTheirOwnConnection(t *testing.T) {
	f := newFixture(t, nil, videoTrack)
	f.publish(0, 1, 10)
	good := f.play(t, gortsplib.TransportTCP)
	for _, c := range []struct{ method, path, headers, want string }{
		{"DESCRIBE", "/other", "", "404 no such point"},
		{"DESCRIBE", "/a/../b", "", "400 the point's name"},
		{"SETUP", "/live/trackID=9", interleaved, "400"},
		{"SETUP", "/live/trackID=0", "Transport: RTP/AVP/TCP;unicast;interleaved=300-301\r\n", "461"},
		{"SETUP", "/live/trackID=0", "Transport: RTP/AVP;unicast;client_port=70000-70001\r\n", "461"},
		{"SETUP", "/live/trackID=0", "Transport: RTP/AVP;multicast\r\n", "461"},
		{"SETUP", "/live/trackID=0", "Transport: RTP/AVP/TCP;source=no..name\r\n", "200"},
		{"PLAY", "/live", "Session: unknown\r\n", "454"},
		{"ANNOUNCE", "/live", "", "501"},
	} {
		if answer := dialRaw(t, f).ask(t, c.method, c.path, c.headers); !strings.HasPrefix(answer, "RTSP/1.0 "+c.want) {
			t.Errorf("%s %s %q got %q, want %s", c.method, c.path, c.headers, answer, c.want)
		}
	}
	huge := dialRaw(t, f)
	fmt.Fprintf(huge, "DESCRIBE rtsp://x/%s", strings.Repeat("a", 8192))
	f.log.Await(t, "RTSP connection closed")
	f.publish(1, 2, 10)
	good.Await(t, "video", 2)
}

func TestASlowPlayerSkipsToAKeyframeAndIsNamed(t *testing.T) {
	f := newFixture(t, nil, videoTrack)
	f.publish(0, 1, 10)
	c := dialRaw(t, f)
	c.ask(t, "SETUP", "/live/trackID=0", interleaved)
	c.ask(t, "PLAY", "/live", "")
	c.packet(t)
	f.publish(1, 601, 100_000) // more than the socket and the point's buffer hold together
	previous := byte(0)
	for {
		channel, packet := c.packet(t)
		const fragment, first = 28, 0x80
		if payload := packet[rtpHeaderSize:]; channel == 6 && payload[0]&0x1F == fragment && payload[1]&first != 0 {
			if previous != 0 && payload[2] != previous%255+1 || previous == 0 && payload[2] != 2 {
				if payload[1]&0x1F != 5 {
					t.Error("the frame after the skip is no keyframe")
				}
				break
			}
			previous = payload[2]
		}
	}
	f.log.Await(t, `msg="slow player skips to the next keyframe" player.protocol=rtsp player.address=`+c.LocalAddr().String())
}

func TestASilentStreamKeepsAListenerFed(t *testing.T) {
	f := newFixture(t, nil, audioTrack)
	f.publish(0, 1, 10)
	p := f.play(t, gortsplib.TransportTCP)
	testkit.Eventually(t, "filler comes", func() bool {
		frames := p.Track("audio").Frames
		return len(frames) > 0 && bytes.Equal(frames[len(frames)-1].Units[0], silentAAC(2)) && frames[len(frames)-1].Time >= fillAfter
	})
}

func TestATunerGetsATransportStreamThatFFmpegReads(t *testing.T) {
	f := newFixture(t, nil, videoTrack, audioTrack)
	f.publish(0, 1, 10)
	c := dialRaw(t, f)
	c.ask(t, "SETUP", "/live", interleaved)
	if answer := c.ask(t, "PLAY", "/stream=0", ""); !strings.HasPrefix(answer, "RTSP/1.0 200") {
		t.Fatalf("PLAY got %s", answer)
	}
	f.publish(3001, 3021, 2000)
	var stream []byte
	for len(stream) < 30_000 {
		if channel, packet := c.packet(t); channel == 6 {
			stream = append(stream, packet[rtpHeaderSize:]...)
		}
	}
	found := testkit.Run(t, "ffprobe", "-v", "quiet", "-show_entries", "stream=codec_name", "-of", "csv", testkit.WriteFile(t, "a.ts", stream))
	if !bytes.Contains(found, []byte("h264")) || !bytes.Contains(found, []byte("aac")) {
		t.Errorf("ffprobe found %s", found)
	}
}

func TestAPausedPlayerMayGoOnReporting(t *testing.T) {
	f := newFixture(t, nil, videoTrack)
	c := dialRaw(t, f)
	c.ask(t, "SETUP", "/live/trackID=0", interleaved)
	c.ask(t, "PLAY", "/live", "")
	c.ask(t, "PAUSE", "/live", "")
	fmt.Fprint(c, "$\x07\x00\x08\x80\xC9\x00\x01abcd")
	if answer := c.ask(t, "PLAY", "/live", ""); !strings.HasPrefix(answer, "RTSP/1.0 200") {
		t.Errorf("PLAY got %s", answer)
	}
}

func TestAPausedPlayerGetsAGoodbyeAtShutdown(t *testing.T) {
	f := newFixture(t, nil, videoTrack)
	f.publish(0, 1, 10)
	c := dialRaw(t, f)
	c.ask(t, "SETUP", "/live/trackID=0", interleaved)
	c.ask(t, "PLAY", "/live", "")
	c.packet(t)
	c.ask(t, "PAUSE", "/live", "")
	f.server.Close()
	_, last := c.packet(t)
	if reports := must(rtcp.Unmarshal(last)); !slices.ContainsFunc(reports, func(p rtcp.Packet) bool { _, ok := p.(*rtcp.Goodbye); return ok }) {
		t.Errorf("the player got %v", reports)
	}
}
