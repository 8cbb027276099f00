package mrcp_test

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/sipua"
	"github.com/wmbridge/wmbridge/mrcp"
	"github.com/wmbridge/wmbridge/mrcp/internal/media"
	"github.com/wmbridge/wmbridge/mrcp/internal/sdp"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

var (
	loopback = netip.MustParseAddr("127.0.0.1")
	pcmu     = media.Format{Audio: media.Codec{Name: media.PCMU, Rate: 8000}}
)

// raw is a connection on which a test writes the bytes itself.
type raw struct {
	t        *testing.T
	conn     net.Conn
	r        *bufio.Reader
	received bytes.Buffer
	bytewise bool
}

func newRaw(t *testing.T, conn net.Conn) *raw {
	t.Cleanup(func() { conn.Close() })
	deadline, _ := testkit.Context(t).Deadline()
	check(t, conn.SetDeadline(deadline))
	c := &raw{t: t, conn: conn}
	c.r = bufio.NewReader(io.TeeReader(conn, &c.received))
	return c
}

func connect(t *testing.T, address string) *raw {
	conn, err := net.Dial("tcp", address)
	check(t, err)
	return newRaw(t, conn)
}

func (c *raw) write(text string) {
	c.t.Helper()
	for step := len(text); text != ""; text = text[step:] {
		if c.bytewise {
			step = 1
		}
		_, err := io.WriteString(c.conn, text[:step])
		check(c.t, err)
	}
}

func (c *raw) rtsp() *wire.RTSP {
	c.t.Helper()
	m, err := wire.ReadRTSP(c.r)
	check(c.t, err)
	return m
}

func (c *raw) v2() *wire.Message {
	c.t.Helper()
	m, err := wire.ReadV2(c.r)
	check(c.t, err)
	return m
}

// ask sends an RTSP request, whose fields each end in CRLF.
func (c *raw) ask(method, path, fields, body string) *wire.RTSP {
	c.t.Helper()
	c.write(fmt.Sprintf("%s rtsp://127.0.0.1%s RTSP/1.0\r\nCSeq: 7\r\n%sContent-Length: %d\r\n\r\n%s", method, path, fields, len(body), body))
	res := c.rtsp()
	equal(c.t, "the CSeq", res.Header.Get("CSeq"), "7")
	return res
}

func hostPort(server *mrcp.Server, version mrcp.Version) string {
	return strings.NewReplacer("rtsp://", "", "/media", "", "sip:mrcp@", "").Replace(server.URL(version))
}

// listenRTP returns a PCMU stream that takes sound from the loopback address.
func listenRTP(t *testing.T, addr netip.Addr) (*media.Stream, *media.Inbox) {
	stream, err := media.Listen(addr, loopback, [2]int{})
	check(t, err)
	inbox := media.NewInbox(8000)
	stream.Start(pcmu, inbox)
	t.Cleanup(stream.Close)
	return stream, inbox
}

func awaitSound(t *testing.T, inbox *media.Inbox) {
	testkit.Eventually(t, "sound arrives", func() bool { return inbox.Take() != nil })
}

// say sends an utterance at once.
func say(stream *media.Stream) {
	for samples := utterance(8000); len(samples) > 0; samples = samples[160:] {
		stream.SendAudio(samples[:160])
	}
}

// rawCall is a version 2 session that a test drives itself.
type rawCall struct {
	dialog   *sipua.Dialog
	stream   *media.Stream
	inbox    *media.Inbox
	control  string
	channels map[string]string
	byes     chan struct{}
}

func invite(t *testing.T, server *mrcp.Server, resources ...string) *rawCall {
	c := &rawCall{byes: make(chan struct{}, 8)}
	c.stream, c.inbox = listenRTP(t, loopback)
	endpoint, flow, err := sipua.Dial(t.Context(), hostPort(server, mrcp.V2), false, func(req *sip.Request, _ sipua.Flow) *sip.Response {
		if req.Method == sip.BYE {
			c.byes <- struct{}{}
		}
		return sipua.Reply(req, sip.StatusOK)
	})
	check(t, err)
	t.Cleanup(endpoint.Close)
	c.dialog = endpoint.Call(flow, "mrcp", sip.Uri{Scheme: "sip", Host: "127.0.0.1"})
	equal(t, "the status of the INVITE", c.setDefault(t, resources...), sip.StatusOK)
	return c
}

// setDefault leaves out the format of the control sections, as some clients do.
func (c *rawCall) setDefault(t *testing.T, resources ...string) int {
	setDefault := fmt.Sprintf("v=0\r\nc=IN IP4 127.0.0.1\r\nm=audio %d RTP/AVP 9 0\r\na=mid:1\r\n", c.stream.Local.Port())
	for _, resource := range resources {
		setDefault += "m=application 9 TCP/MRCPv2\r\na=setup:active\r\na=connection:new\r\na=resource:" + resource + "\r\na=cmid:1\r\n"
	}
	res, err := c.dialog.Do(testkit.Context(t), sip.INVITE, []byte(setDefault))
	check(t, err)
	if res.IsSuccess() {
		answer, err := sdp.Parse(res.Body())
		check(t, err)
		c.stream.SetRemote(netip.AddrPortFrom(answer[0].Addr, answer[0].Port))
		c.channels = map[string]string{}
		for i, resource := range resources {
			m := answer[i+1]
			c.control, c.channels[resource] = netip.AddrPortFrom(m.Addr, m.Port).String(), m.Attr("channel")
		}
	}
	return res.StatusCode
}

func getParams(channel string, id uint32) string {
	return string((&wire.Message{Name: "GET-PARAMS", ID: id, Header: wire.Header{{Name: wire.ChannelID, Value: channel}}}).MarshalV2())
}
