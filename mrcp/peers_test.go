package mrcp_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/mrcp"
	"github.com/wmbridge/wmbridge/mrcp/internal/media"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

// sippArgs gives sipp ports that were just free, as it can't be told to take any.
// They are from below the ephemeral range, where other tests won't take them first.
func sippArgs(t *testing.T, scenario string, more ...string) (args []string, port string) {
	var ports [3]string
	for i := range ports {
		stream, err := media.Listen(loopback, loopback, [2]int{20000 + 4000*i, 23990 + 4000*i})
		check(t, err)
		ports[i] = fmt.Sprint(stream.Local.Port())
		stream.Close()
	}
	return append([]string{
		"-sf", scenario, "-m", "1", "-nostdin", "-i", "127.0.0.1", "-p", ports[0], "-bind_local",
		"-mi", "127.0.0.1", "-mp", ports[1], "-ci", "127.0.0.1", "-cp", ports[2],
	}, more...), ports[0]
}

func TestSippCallsTheServer(t *testing.T) {
	server := serve(t, mrcp.ServerOptions{})
	for _, transport := range []string{"u1", "t1"} {
		args, _ := sippArgs(t, "testdata/call.xml", "-t", transport, hostPort(server, mrcp.V2))
		contains(t, string(testkit.Run(t, "sipp", args...)), "Successful call")
	}
}

func TestSippAnswersTheClient(t *testing.T) {
	ctx := testkit.Context(t)
	_, control := listenTCP(t)
	args, port := sippArgs(t, "testdata/answer.xml", "-key", "control", fmt.Sprint(control))
	sipp := exec.CommandContext(ctx, testkit.Tool(t, "sipp"), args...)
	sipp.Stderr = testkit.NewLog(t)
	check(t, sipp.Start())
	testkit.Eventually(t, "sipp takes the call", func() bool {
		s, err := mrcp.Dial(ctx, "sip:127.0.0.1:"+port, mrcp.ClientOptions{Resources: both[:1]})
		return err == nil && s.Rate() == 8000 && s.Close() == nil
	})
	check(t, sipp.Wait())
}

// serverBytes returns what the server sends for a SPEAK and a RECOGNIZE that build makes.
func serverBytes(t *testing.T, build func(synth, recog string) (speak, recognize string)) []byte {
	call := invite(t, serve(t, mrcp.ServerOptions{}), wire.Synthesizer, wire.Recognizer)
	conn := connect(t, call.control)
	speak, recognize := build(call.channels[wire.Synthesizer], call.channels[wire.Recognizer])
	conn.write(speak)
	equal(t, "the answers to SPEAK", fmt.Sprint(conn.v2().Status, conn.v2().Name), "200SPEAK-COMPLETE")
	conn.write(recognize)
	equal(t, "the status of RECOGNIZE", conn.v2().Status, 200)
	say(call.stream)
	equal(t, "the events", conn.v2().Name+" "+conn.v2().Name, "START-OF-INPUT RECOGNITION-COMPLETE")
	return conn.received.Bytes()
}

// clientBytes returns what the client sends for a SPEAK and a STOP.
func clientBytes(t *testing.T) []byte {
	l, port := listenTCP(t)
	stream, _ := listenRTP(t, loopback)
	s := dial(t, answerSIP(t, mrcp.SpeechSynth, port, stream.Local.Port(), nil), mrcp.SpeechSynth)
	conn, errs := accept(t, l), make(chan error, 2)
	go func() {
		_, err := s.Speak(t.Context(), mrcp.Speech{Text: "Grüß Gott", Language: "de", Voice: "slt", Speed: 1.25})
		errs <- err
		errs <- s.Stop(t.Context(), mrcp.SpeechSynth)
	}()
	for range 2 {
		conn.write(string(conn.v2().Reply(wire.StatusOK).MarshalV2()))
		check(t, <-errs)
	}
	return conn.received.Bytes()
}

func TestNpmMrcpAndVersion2UnderstandEachOther(t *testing.T) {
	t.Parallel()
	if exec.CommandContext(t.Context(), testkit.Tool(t, "node"), "-e", `require("mrcp")`).Run() != nil {
		testkit.Missing(t, `the npm package "mrcp" in NODE_PATH`)
	}
	stream := serverBytes(t, func(synth, recog string) (string, string) {
		speak, recognize, _ := strings.Cut(string(testkit.Run(t, "node", "testdata/peer.js", "build", synth, recog)), "\x00")
		return speak, recognize
	})
	out := string(testkit.Run(t, "node", "testdata/peer.js", "parse", testkit.WriteFile(t, "stream", append(stream, clientBytes(t)...))))
	equal(t, "the number of messages", strings.Count(out, "\n"), 7)
	contains(t, out, `"status_code":200,"request_state":"IN-PROGRESS"`, `"completion-cause":"000 normal"`, `"event_name":"START-OF-INPUT"`,
		`</result>\n"}`, `"method":"SPEAK"`, `"body":"Grüß Gott"}`, `"method":"STOP"`)
}

// pcap returns a capture file with a stream in one TCP segment to port 1544.
func pcap(stream []byte) []byte {
	const rawIP = 101
	size := uint32(40 + len(stream))
	b, _ := binary.Append(nil, binary.BigEndian, []uint32{
		0xa1b2c3d4, 2<<16 | 4, 0, 0, 65535, rawIP, // the file
		0, 0, size, size, // the record
		0x4500<<16 | size, 0, 64<<24 | 6<<16, 0x7f000001, 0x7f000001, // IP
		40000<<16 | 1544, 1, 1, 0x5018ffff, 0, // TCP
	})
	return append(b, stream...)
}

func TestTsharkDissectsVersion2(t *testing.T) {
	t.Parallel()
	testkit.Tool(t, "tshark")
	stream := serverBytes(t, func(synth, recog string) (string, string) {
		request := func(name string, id uint32, channel, contentType, body string) string {
			header := wire.Header{{Name: wire.ChannelID, Value: channel}, {Name: wire.ContentType, Value: contentType}}
			return string((&wire.Message{Name: name, ID: id, Header: header, Body: []byte(body)}).MarshalV2())
		}
		return request("SPEAK", 1, synth, wire.TypeText, "Hello"), request("RECOGNIZE", 2, recog, wire.TypeURIs, "builtin:grammar/dictation")
	})
	file := testkit.WriteFile(t, "mrcp.pcap", pcap(append(stream, clientBytes(t)...)))
	out := testkit.Run(t, "tshark", "-n", "-r", file, "-d", "tcp.port==1544,mrcpv2", "-T", "fields", "-E", "separator=|",
		"-e", "mrcpv2.Method", "-e", "mrcpv2.Event", "-e", "mrcpv2.status_code", "-e", "mrcpv2.Completion-Cause",
		"-e", "mrcpv2.Unknown-Header", "-e", "_ws.malformed")
	equal(t, "what tshark found", string(bytes.TrimSpace(out)),
		"SPEAK,STOP|SPEAK-COMPLETE,START-OF-INPUT,RECOGNITION-COMPLETE|200,200|000 normal,000 success||")
}
