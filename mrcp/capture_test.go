package mrcp_test

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/netip"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/lib/sipua"
	"github.com/wmbridge/wmbridge/mrcp"
	"github.com/wmbridge/wmbridge/mrcp/internal/sdp"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// segment is one message between UniMRCP's client and its server.
type segment struct{ From, Bytes string }

type capture struct {
	version  mrcp.Version
	resource mrcp.Resource
	segments []segment
	bytewise bool
}

func eachCapture(t *testing.T, test func(*testing.T, capture)) {
	t.Parallel()
	for _, version := range []mrcp.Version{mrcp.V1, mrcp.V2} {
		for name, resource := range map[string]mrcp.Resource{"speak": mrcp.SpeechSynth, "recognize": mrcp.SpeechRecog} {
			for _, bytewise := range []bool{false, true} {
				t.Run(fmt.Sprintf("v%d %s bytewise=%v", version, name, bytewise), func(t *testing.T) {
					t.Parallel()
					c := capture{version: version, resource: resource, bytewise: bytewise}
					for line := range bytes.Lines(testkit.ReadShared(t, fmt.Sprintf("captures/unimrcp-v%d-%s.jsonl", version, name))) {
						var s segment
						check(t, json.Unmarshal(line, &s))
						c.segments = append(c.segments, s)
					}
					test(t, c)
				})
			}
		}
	}
}

// read returns the next message, and its carrier in version 1. Either may be empty.
func (c capture) read(t *testing.T, r *bufio.Reader) (*wire.RTSP, *wire.Message) {
	t.Helper()
	if c.version == mrcp.V2 {
		m, err := wire.ReadV2(r)
		check(t, err)
		return &wire.RTSP{}, m
	}
	carrier, err := wire.ReadRTSP(r)
	check(t, err)
	if carrier.Header.Get(wire.ContentType) != wire.TypeMRCP {
		return carrier, &wire.Message{}
	}
	m, err := wire.ParseV1(carrier.Body)
	check(t, err)
	return carrier, m
}

func (c capture) parse(t *testing.T, s segment) (*wire.RTSP, *wire.Message) {
	return c.read(t, bufio.NewReader(strings.NewReader(s.Bytes)))
}

// expect reads a message that must mean what the captured one does.
func (c capture) expect(t *testing.T, conn *raw, s segment) (*wire.RTSP, *wire.Message) {
	t.Helper()
	gist := func(carrier *wire.RTSP, m *wire.Message) string {
		_, path, _ := strings.Cut(carrier.URL, "/media")
		return fmt.Sprintln(carrier.Method, path, carrier.Status, carrier.Session() != "", m.Name, m.ID, m.Status, m.State,
			m.Header.Get(wire.CompletionCause), m.Header.Get("Confidence-Threshold"), m.Header.Get("Recognizer-Start-Timers"), len(m.Body) > 0)
	}
	carrier, m := c.read(conn.t, conn.r)
	equal(t, "the message", gist(carrier, m), gist(c.parse(t, s)))
	return carrier, m
}

// rewrite replaces the first match of pattern, and keeps the length of the message
// that follows lengthPrefix true.
func rewrite(text, pattern, with, lengthPrefix string) string {
	old := regexp.MustCompile(pattern).FindString(text)
	if old == "" {
		return text
	}
	length := regexp.MustCompile(lengthPrefix + `(\d+)`).FindStringSubmatch(text)
	n, _ := strconv.Atoi(length[1])
	text = strings.Replace(text, length[0], fmt.Sprint(lengthPrefix, n+len(with)-len(old)), 1)
	return strings.Replace(text, old, with, 1)
}

func withPort(text string, port uint16) string {
	return rewrite(text, `m=audio \d+`, fmt.Sprint("m=audio ", port), "Content-Length: ")
}

func TestCapturesReadTheSameSplitAtEveryByte(t *testing.T) {
	eachCapture(t, func(t *testing.T, c capture) {
		var stream string
		for _, s := range c.segments {
			if (s.From == "client") == c.bytewise {
				stream += s.Bytes
			}
		}
		readAll := func(split int) (carriers []*wire.RTSP, messages []*wire.Message) {
			r := bufio.NewReader(io.MultiReader(strings.NewReader(stream[:split]), strings.NewReader(stream[split:])))
			for _, err := r.Peek(1); err == nil; _, err = r.Peek(1) {
				carrier, m := c.read(t, r)
				carriers, messages = append(carriers, carrier), append(messages, m)
			}
			return carriers, messages
		}
		wantCarriers, wantMessages := readAll(0)
		for split := range len(stream) {
			if carriers, messages := readAll(split); !reflect.DeepEqual(carriers, wantCarriers) || !reflect.DeepEqual(messages, wantMessages) {
				t.Fatalf("a split at byte %d changes the messages", split)
			}
		}
	})
}

func TestServerAnswersTheCapturedClient(t *testing.T) {
	eachCapture(t, func(t *testing.T, c capture) {
		server := serve(t, mrcp.ServerOptions{})
		call := &rawCall{control: hostPort(server, mrcp.V1)}
		if c.version == mrcp.V2 {
			call = invite(t, server, string(c.resource))
		} else {
			call.stream, call.inbox = listenRTP(t, loopback)
		}
		conn, session := connect(t, call.control), ""
		conn.bytewise = c.bytewise
		for _, s := range c.segments {
			if s.From == "client" {
				text := rewrite(withPort(s.Bytes, call.stream.Local.Port()), `\w+@speech\w+`, call.channels[string(c.resource)], "MRCP/2.0 ")
				conn.write(regexp.MustCompile(`Session: \w+`).ReplaceAllString(text, "Session: "+session))
				continue
			}
			carrier, m := c.expect(t, conn, s)
			switch {
			case carrier.Port("server_port") != 0:
				session = carrier.Session()
				call.stream.SetRemote(netip.AddrPortFrom(loopback, carrier.Port("server_port")))
			case m.State == wire.InProgress && m.Status != 0 && c.resource == mrcp.SpeechRecog:
				say(call.stream)
			case m.Name == "SPEAK-COMPLETE":
				awaitSound(t, call.inbox)
			case m.Name == "RECOGNITION-COMPLETE":
				score := map[mrcp.Version]string{mrcp.V1: `confidence="75"`, mrcp.V2: `confidence="0.75"`}[c.version]
				contains(t, string(m.Body), `grammar="session:request1@form-level"`, ">one</input>", score)
			}
		}
	})
}

// answerSIP accepts any INVITE for one resource. Its "o=" line names no usable address.
func answerSIP(t *testing.T, resource mrcp.Resource, control, rtp uint16, seen func(*sip.Request, *sip.Response)) string {
	var endpoint *sipua.Endpoint
	endpoint, err := sipua.Listen("127.0.0.1", 0, func(req *sip.Request, flow sipua.Flow) *sip.Response {
		answer := sdp.Marshal(loopback, 1, sdp.Control(control, sdp.Attr{Key: "channel", Value: "1@" + string(resource)}), sdp.Audio(rtp, sdp.SendRecv, pcmu.Audio))
		res := sipua.Reply(req, sip.StatusOK)
		if req.IsInvite() {
			res = endpoint.Accept(flow, "mrcp", req).OK(req, bytes.Replace(answer, []byte("127.0.0.1"), []byte("0.0.0.0"), 1))
		}
		if seen != nil {
			seen(req, res)
		}
		return res
	})
	check(t, err)
	endpoint.Serve(1, func(netip.AddrPort) bool { return true })
	t.Cleanup(endpoint.Close)
	return "sip:" + endpoint.Addr().String()
}

func listenTCP(t *testing.T) (net.Listener, uint16) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { l.Close() })
	return l, uint16(l.Addr().(*net.TCPAddr).Port)
}

func accept(t *testing.T, l net.Listener) *raw {
	conn, err := l.Accept()
	check(t, err)
	return newRaw(t, conn)
}

func TestClientFollowsTheCapturedServer(t *testing.T) {
	eachCapture(t, func(t *testing.T, c capture) {
		l, port := listenTCP(t)
		stream, _ := listenRTP(t, loopback)
		url := "rtsp://" + l.Addr().String()
		if c.version == mrcp.V2 {
			url = answerSIP(t, c.resource, port, stream.Local.Port(), nil)
		}
		var requests []*wire.Message
		for _, s := range c.segments {
			if _, m := c.parse(t, s); m.Name != "" && m.IsRequest() {
				requests = append(requests, m)
			}
		}
		outcome := make(chan string, 1)
		go func() {
			result, err := actAsCaptured(t, url, c.resource, requests[0].Body)
			outcome <- fmt.Sprint(result, err)
		}()
		conn := accept(t, l)
		conn.bytewise = c.bytewise
		for _, s := range c.segments {
			if s.From == "client" {
				c.expect(t, conn, s)
			} else {
				conn.write(withPort(s.Bytes, stream.Local.Port()))
			}
		}
		want := mrcp.Result{Cause: mrcp.Success, Text: "one", Instance: "one", Confidence: 0.97, Grammar: "session:request1@form-level.store"}
		if c.resource == mrcp.SpeechSynth {
			want = mrcp.Result{Text: "000 normal"}
		}
		equal(t, "the outcome", <-outcome, fmt.Sprint(want, nil))
	})
}

// actAsCaptured makes the captured client's requests. For speech it returns the cause as text.
func actAsCaptured(t *testing.T, url string, resource mrcp.Resource, document []byte) (mrcp.Result, error) {
	ctx := testkit.Context(t)
	s, err := mrcp.Dial(ctx, url, mrcp.ClientOptions{Resources: []mrcp.Resource{resource}})
	if err != nil {
		return mrcp.Result{}, err
	}
	defer s.Close()
	var call *mrcp.Call
	define := &mrcp.Message{Name: "DEFINE-GRAMMAR", Body: document, Header: mrcp.Header{"Content-Type": wire.TypeSRGS, "Content-Id": "g"}}
	if resource == mrcp.SpeechSynth {
		call, err = s.Speak(ctx, mrcp.Speech{Text: string(document), SSML: true})
	} else if _, err = s.Do(ctx, resource, define); err == nil {
		call, err = s.Recognize(ctx, mrcp.Recognition{
			Grammar: "session:g", NoInputTimeout: 5 * time.Second, Header: mrcp.Header{"Confidence-Threshold": "0.5", "Start-Input-Timers": "true"},
		})
	}
	if err != nil {
		return mrcp.Result{}, err
	}
	event, err := call.Wait(ctx)
	switch {
	case err != nil:
		return mrcp.Result{}, err
	case resource == mrcp.SpeechSynth:
		return mrcp.Result{Text: event.Header.Get(wire.CompletionCause)}, nil
	}
	return mrcp.ParseResult(event)
}
