package mrcp_test

import (
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/mrcp"
	"github.com/wmbridge/wmbridge/mrcp/internal/media"
	"github.com/wmbridge/wmbridge/mrcp/internal/sdp"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

const (
	synthPath = "/media/speechsynthesizer"
	recogPath = "/media/speechrecognizer"
	speakV1   = "SPEAK 1 MRCP/1.0\nContent-Type:text/plain\n\nHello"
)

func inSession(setup *wire.RTSP) string {
	return "Session: " + setup.Session() + "\r\nContent-Type: application/mrcp\r\n"
}

func TestRTSPAllowsOnlyItsFourMethods(t *testing.T) {
	conn := connect(t, hostPort(serve(t, mrcp.ServerOptions{}), mrcp.V1))
	for _, method := range []string{"OPTIONS", "PLAY", "RECORD", "PAUSE", "GET_PARAMETER"} {
		res := conn.ask(method, synthPath, "", "")
		equal(t, method, fmt.Sprint(res.Status, res.Header.Get("Allow")), "405DESCRIBE, SETUP, ANNOUNCE, TEARDOWN")
	}
	contains(t, string(conn.ask("DESCRIBE", recogPath, "", "").Body), "m=audio 0 RTP/AVP", "L16/16000", "PCMA/8000", "telephone-event")
	equal(t, "an unknown resource", conn.ask("SETUP", "/media/verifier", "", "").Status, 404)
	equal(t, "no session", conn.ask("ANNOUNCE", synthPath, "", speakV1).Status, 454)
	equal(t, "interleaving", conn.ask("SETUP", synthPath, "Transport: RTP/AVP/TCP;interleaved=0-1\r\n", "").Status, 461)
	equal(t, "no common codec", conn.ask("SETUP", synthPath, "", "m=audio 9 RTP/AVP 18\r\n").Status, 415)
}

func TestTwoResourcesShareAnRTSPSession(t *testing.T) {
	address := hostPort(serve(t, mrcp.ServerOptions{}), mrcp.V1)
	conn := connect(t, address)
	stream, inbox := listenRTP(t, loopback)
	transport := fmt.Sprintf("Transport:RTP/AVP;unicast;client_port=%d\r\n", stream.Local.Port())
	first := conn.ask("SETUP", "/recognizer/", transport, "")
	contains(t, string(first.Body), "PCMU/8000")
	session := inSession(first)
	second := conn.ask("SETUP", "/synthesizer/", session+transport, "")
	equal(t, "the second port and SDP", fmt.Sprint(second.Port("server_port"), len(second.Body)), fmt.Sprint(first.Port("server_port"), 0))
	equal(t, "a stranger's TEARDOWN", connect(t, address).ask("TEARDOWN", "/media", session, "").Status, 454)
	equal(t, "a malformed request", conn.ask("ANNOUNCE", synthPath, session, "SPEAK").Status, 400)
	equal(t, "the reply's session", conn.ask("TEARDOWN", recogPath, session, "").Session(), first.Session())
	contains(t, string(conn.ask("ANNOUNCE", recogPath, session, "STOP 1 MRCP/1.0").Body), "405 COMPLETE")
	contains(t, string(conn.ask("ANNOUNCE", synthPath, session, speakV1).Body), "200 IN-PROGRESS")
	awaitSound(t, inbox)
	equal(t, "the event's CSeq", conn.rtsp().Header.Get("CSeq"), "1")
	equal(t, "the last TEARDOWN", conn.ask("TEARDOWN", synthPath, session, "").Status, 200)
	equal(t, "a request after it", conn.ask("ANNOUNCE", synthPath, session, speakV1).Status, 454)
}

func TestSoundGoesOnlyToTheSignallingPeerUnlessAllowed(t *testing.T) {
	elsewhere := netip.MustParseAddr("127.0.0.2")
	if probe, err := net.ListenPacket("udp", "127.0.0.2:0"); err != nil {
		testkit.Missing(t, "a second loopback address")
	} else {
		probe.Close()
	}
	for _, allowed := range []bool{false, true} {
		named, namedInbox := listenRTP(t, elsewhere)
		port := int(named.Local.Port())
		peer, err := media.Listen(loopback, loopback, [2]int{port, port + 1})
		for err != nil {
			named, namedInbox = listenRTP(t, elsewhere)
			port = int(named.Local.Port())
			peer, err = media.Listen(loopback, loopback, [2]int{port, port + 1})
		}
		peerInbox := media.NewInbox(8000)
		peer.Start(pcmu, peerInbox)
		t.Cleanup(peer.Close)

		conn := connect(t, hostPort(serve(t, mrcp.ServerOptions{AllowRTPElsewhere: allowed}), mrcp.V1))
		setup := conn.ask("SETUP", synthPath, "", string(sdp.Marshal(elsewhere, 1, sdp.Audio(uint16(port), sdp.RecvOnly, pcmu.Audio))))
		conn.ask("ANNOUNCE", synthPath, inSession(setup), speakV1)
		contains(t, string(conn.rtsp().Body), "SPEAK-COMPLETE")
		if allowed {
			namedInbox, peerInbox = peerInbox, namedInbox
		}
		awaitSound(t, peerInbox)
		equal(t, "the sound at the other address", len(namedInbox.Take()), 0)
	}
}

func TestBadInputEndsOnlyItsOwnConnection(t *testing.T) {
	server := serve(t, mrcp.ServerOptions{})
	bystander := dial(t, server.URL(mrcp.V2), both...)
	control, rtsp := invite(t, server, wire.Synthesizer).control, hostPort(server, mrcp.V1)
	for _, c := range [][3]string{
		{rtsp, "ANNOUNCE / RTSP/1.0\r\nCSeq: 1\r\nContent-Length: 1048577\r\n\r\n", "RTSP/1.0 413"},
		{rtsp, "GET / HTTP/1.1\r\n\r\n", "RTSP/1.0 400"},
		{control, "MRCP/2.0 99999999999999999999 SPEAK 5\r\n\r\n", " 5 504 COMPLETE"},
		{control, "MRCP/3.0 23 SPEAK 5\r\n\r\n", " 5 502 COMPLETE"},
		{control, "MRCP/2.0 3 SPEAK 5\r\n\r\n", " 5 404 COMPLETE"},
	} {
		conn := connect(t, c[0])
		conn.write(c[1])
		answer, err := io.ReadAll(conn.r)
		check(t, err)
		contains(t, string(answer), c[2])
	}
	check(t, bystander.Stop(testkit.Context(t), mrcp.SpeechSynth))
}

func TestDialogsShareAControlConnectionAndEndWithIt(t *testing.T) {
	server := serve(t, mrcp.ServerOptions{})
	a, b := invite(t, server, wire.Synthesizer), invite(t, server, wire.Recognizer)
	conn := connect(t, a.control)
	synth, recog := a.channels[wire.Synthesizer], b.channels[wire.Recognizer]
	conn.write(getParams(synth, 5) + getParams(recog, 1) + getParams(synth, 5) + getParams("0@speechsynth", 6) + getParams("", 7))
	for _, want := range []string{"200 " + synth, "200 " + recog, "410 " + synth, "405 0@speechsynth", "406 "} {
		res := conn.v2()
		equal(t, "the response", fmt.Sprint(res.Status, " ", res.Header.Get(wire.ChannelID)), want)
	}
	conn.conn.Close()
	testkit.Eventually(t, "both dialogs get a BYE", func() bool { return len(a.byes) > 0 && len(b.byes) > 0 })
}

func TestReinviteAddsAndRemovesResources(t *testing.T) {
	call := invite(t, serve(t, mrcp.ServerOptions{}), wire.Synthesizer)
	conn, synth := connect(t, call.control), call.channels[wire.Synthesizer]
	equal(t, "an unknown resource", call.setDefault(t, wire.Synthesizer, "recorder"), 488)
	equal(t, "a resource twice", call.setDefault(t, wire.Synthesizer, wire.Synthesizer), 488)
	conn.write(getParams(synth, 1))
	equal(t, "the status after refusals", conn.v2().Status, 200)
	equal(t, "an exchange", call.setDefault(t, wire.Recognizer), 200)
	conn.write(getParams(synth, 2) + getParams(call.channels[wire.Recognizer], 3))
	equal(t, "the statuses after it", fmt.Sprint(conn.v2().Status, conn.v2().Status), "405 200")
	res, err := call.dialog.Do(testkit.Context(t), sip.INVITE, []byte("m=audio 0 RTP/AVP 19\nm=application 0 TCP/MRCPv2 1\n"))
	check(t, err)
	contains(t, res.String(), "200 OK", "m=audio 0 ", "m=application 0 ")
}

func TestEachResourceMayHaveItsOwnSectionOfSound(t *testing.T) {
	call := invite(t, serve(t, mrcp.ServerOptions{}), wire.Synthesizer)
	listening, inbox := listenRTP(t, loopback)
	const section = "m=application 9 TCP/MRCPv2 1\na=resource:%s\na=cmid:%d\nm=audio %d RTP/AVP 0\na=mid:%[2]d\na=%[4]s\n"
	setDefault := fmt.Sprintf(section, wire.Synthesizer, 1, listening.Local.Port(), sdp.RecvOnly) +
		fmt.Sprintf(section, wire.Recognizer, 2, call.stream.Local.Port(), sdp.SendOnly)
	res, err := call.dialog.Do(testkit.Context(t), sip.INVITE, []byte(setDefault))
	check(t, err)
	contains(t, string(res.Body()), "a=cmid:2", "a=mid:2", "a=sendonly", "a=recvonly")
	header := wire.Header{{Name: wire.ChannelID, Value: call.channels[wire.Synthesizer]}, {Name: wire.ContentType, Value: wire.TypeText}}
	connect(t, call.control).write(string((&wire.Message{Name: "SPEAK", Header: header, Body: []byte("Hello")}).MarshalV2()))
	awaitSound(t, inbox)
}

func TestARepeatedInviteGetsTheSameAnswer(t *testing.T) {
	t.Parallel()
	conn, err := net.Dial("udp", hostPort(serve(t, mrcp.ServerOptions{MaxSessions: 1}), mrcp.V2))
	check(t, err)
	c := newRaw(t, conn)
	stream, _ := listenRTP(t, loopback)
	setDefault := sdp.Marshal(loopback, 1, sdp.Control(9, sdp.Attr{Key: "resource", Value: wire.Synthesizer}), sdp.Audio(stream.Local.Port(), sdp.RecvOnly, pcmu.Audio))
	request := fmt.Sprintf("INVITE sip:127.0.0.1 SIP/2.0\r\nv: SIP/2.0/UDP %s;branch=z9hG4bK1\r\nf: <sip:a@127.0.0.1>;tag=1\r\nt: <sip:127.0.0.1>\r\n"+
		"i: 1\r\nCSeq: 1 INVITE\r\nSupported: timer\r\nSession-Expires: 90\r\nl: %d\r\n\r\n%s", conn.LocalAddr(), len(setDefault), setDefault)
	read := func() string {
		b := make([]byte, 2000)
		n, err := conn.Read(b)
		check(t, err)
		return string(b[:n])
	}
	c.write("noise")
	c.write(request)
	first := read()
	contains(t, first, "SIP/2.0 200", "Session-Expires: 90;refresher=uac")
	c.write(request)
	equal(t, "the second answer", read(), first)
	equal(t, "the answer for want of an ACK", read(), first)
}

func TestClientRefreshesItsDialog(t *testing.T) {
	t.Parallel()
	_, port := listenTCP(t)
	stream, _ := listenRTP(t, loopback)
	methods := make(chan sip.RequestMethod, 100)
	s := dial(t, answerSIP(t, mrcp.SpeechSynth, port, stream.Local.Port(), func(req *sip.Request, res *sip.Response) {
		if methods <- req.Method; req.IsInvite() {
			res.AppendHeader(sip.NewHeader("Session-Expires", "1;refresher=uac"))
		}
	}), mrcp.SpeechSynth)
	testkit.Eventually(t, "a second request comes", func() bool { return len(methods) == 2 })
	check(t, s.Close())
	equal(t, "the requests", fmt.Sprint(<-methods, " ", <-methods, " ", <-methods), "INVITE UPDATE BYE")
}

func TestASuccessWithPortZeroIsARefusalOfTheCodecs(t *testing.T) {
	_, port := listenTCP(t)
	url := answerSIP(t, mrcp.SpeechSynth, port, 0, nil)
	_, err := mrcp.Dial(testkit.Context(t), url, mrcp.ClientOptions{Resources: both[:1]})
	contains(t, fmt.Sprint(err), "takes none of")
}

func TestAMalformedEventEndsTheClientSession(t *testing.T) {
	l, port := listenTCP(t)
	stream, _ := listenRTP(t, loopback)
	s := dial(t, answerSIP(t, mrcp.SpeechSynth, port, stream.Local.Port(), nil), mrcp.SpeechSynth)
	accept(t, l).write("MRCP/2.0 " + strings.Repeat("9", 9) + " SPEAK-COMPLETE 1 COMPLETE\r\n\r\n")
	_, err := s.ReadAudio(testkit.Context(t))
	contains(t, fmt.Sprint(err), "1 MiB")
}

func TestABadRequestSparesTheSessionsOnItsControlConnection(t *testing.T) {
	server := serve(t, mrcp.ServerOptions{})
	a, b := invite(t, server, wire.Synthesizer), invite(t, server, wire.Recognizer)
	conn := connect(t, a.control)
	for i, field := range []string{"Content-Length: 9", "Content-Length: x", "Content-Length: 9999999", "no colon"} {
		rest := fmt.Sprintf(" SPEAK %d\r\nChannel-Identifier: %s\r\n%s\r\nA: b\r\n\r\nHi", i, a.channels[wire.Synthesizer], field)
		conn.write(fmt.Sprintf("MRCP/2.0 %04d%s", len("MRCP/2.0 0000")+len(rest), rest))
		equal(t, field+" is refused", conn.v2().Status >= 400, true)
		conn.write(getParams(b.channels[wire.Recognizer], uint32(i)))
		equal(t, "the other session's status", conn.v2().Status, 200)
	}
}

// A server that answered responses would talk to itself for ever, once a request
// named the server's own port in its Via.
func TestASIPResponseIsNotAnswered(t *testing.T) {
	conn, err := net.Dial("udp", hostPort(serve(t, mrcp.ServerOptions{}), mrcp.V2))
	check(t, err)
	c := newRaw(t, conn)
	options := func(call string) string {
		c.write(fmt.Sprintf("OPTIONS sip:127.0.0.1 SIP/2.0\r\nv: SIP/2.0/UDP %s;branch=z9hG4bK1\r\nf: <sip:a@127.0.0.1>;tag=1\r\n"+
			"t: <sip:127.0.0.1>\r\ni: %s\r\nCSeq: 1 OPTIONS\r\nl: 0\r\n\r\n", conn.LocalAddr(), call))
		b := make([]byte, 2000)
		n, err := conn.Read(b)
		check(t, err)
		return string(b[:n])
	}
	c.write(options("first"))
	contains(t, options("second"), "Call-ID: second")
}

func TestAFurtherSetupMustOfferTheCodecOfTheSession(t *testing.T) {
	conn := connect(t, hostPort(serve(t, mrcp.ServerOptions{}), mrcp.V1))
	stream, _ := listenRTP(t, loopback)
	setDefault := fmt.Sprintf("m=audio %d RTP/AVP ", stream.Local.Port())
	session := "Session: " + conn.ask("SETUP", synthPath, "", setDefault+"0").Session() + "\r\n"
	for formats, want := range map[string]int{"8": 415, "18": 415, "8 0": 200} {
		equal(t, "the status for "+formats, conn.ask("SETUP", recogPath, session, setDefault+formats).Status, want)
	}
}

func TestSoundGoesToTheRecognizersPortIfEachResourceHasOne(t *testing.T) {
	l, _ := listenTCP(t)
	ear, inbox := listenRTP(t, loopback)
	voice, _ := listenRTP(t, loopback)
	dialled := make(chan *mrcp.Session, 1)
	go func() {
		s, _ := mrcp.Dial(testkit.Context(t), "rtsp://"+l.Addr().String(), mrcp.ClientOptions{Resources: []mrcp.Resource{mrcp.SpeechRecog, mrcp.SpeechSynth}})
		dialled <- s
	}()
	conn := accept(t, l)
	for _, stream := range []*media.Stream{ear, voice} {
		res := conn.rtsp().Reply(200)
		res.Header.Set("Session", "1")
		res.SetBody(wire.TypeSDP, sdp.Marshal(loopback, 1, sdp.Audio(stream.Local.Port(), sdp.SendRecv, pcmu.Audio)))
		conn.write(string(res.Marshal()))
	}
	s := <-dialled
	equal(t, "there is a session", s != nil, true)
	defer s.Close()
	defer conn.conn.Close()
	check(t, s.WriteAudio(utterance(8000)))
	awaitSound(t, inbox)
}

func TestAMethodInLowerCaseIsTheSameMethod(t *testing.T) {
	s, ctx := dial(t, serve(t, mrcp.ServerOptions{}).URL(mrcp.V2), mrcp.SpeechSynth), testkit.Context(t)
	call, err := s.Speak(ctx, mrcp.Speech{Text: "hang"})
	check(t, err)
	_, err = s.Do(ctx, mrcp.SpeechSynth, &mrcp.Message{Name: "stop"})
	check(t, err)
	_, err = call.Wait(ctx)
	equal(t, "the end of the call", err, mrcp.ErrStopped)
}

func TestBothVersionsWorkOverIPv6(t *testing.T) {
	probe, err := net.ListenPacket("udp", "[::1]:0")
	if err != nil {
		testkit.Missing(t, "the IPv6 loopback address")
	}
	probe.Close()
	eachTransport(t, mrcp.ServerOptions{Host: "::1"}, func(t *testing.T, _ *mrcp.Server, url string) {
		s := dial(t, url, mrcp.SpeechSynth)
		_, err := s.Speak(testkit.Context(t), mrcp.Speech{Text: "Hello"})
		check(t, err)
		_, err = s.ReadAudio(testkit.Context(t))
		check(t, err)
	})
}
