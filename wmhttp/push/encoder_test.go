package push

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// The wire format is spelt out here, apart from the code under test.

const (
	testPacketSize = 200
	endless        = 2147483647
	lastEnd        = "$E\x04\x00\x00\x00\x00\x00"
	entryEnd       = "$E\x04\x00\x01\x00\x00\x00"
	encoderLogin   = "Authorization: Basic ZW5jb2RlcjpzZWNyZXQ="
)

func framed(letter, body string) string {
	return "$" + letter + string(binary.LittleEndian.AppendUint16(nil, uint16(len(body)))) + body
}

// asfHeader declares one audio stream.
func asfHeader(rate uint32) string {
	audio := asf.AudioFormat{Tag: 0x161, Channels: 2, SampleRate: rate, BytesPerSecond: 4000, BlockAlign: 100, BitsPerSample: 16}
	b, err := (&asf.Header{
		File:    asf.FileProperties{Broadcast: true, Packets: 0xFFFFFFFF, PacketSize: testPacketSize, MaxBitrate: 32000},
		Streams: []asf.Stream{{Number: 1, Type: asf.AudioMedia, ErrorCorrection: asf.NoErrorCorrection, TypeData: audio.TypeData()}},
	}).MarshalBinary()
	if err != nil {
		panic(err)
	}
	return string(b)
}

var (
	headerPacket = framed("H", asfHeader(44100))
	changePacket = framed("C", "\x00\x00\x00\x00"+asfHeader(22050))
)

// asfPacket holds the nth frame of stream 1 as its only payload, with no length
// and no keyframe flag. It declares the padding that would fill it, and has none.
func asfPacket(n int, text string) string {
	le := binary.LittleEndian
	b := []byte{0x82, 0, 0, 0x08, 0x5D, byte(testPacketSize - 27 - len(text))}
	b = append(le.AppendUint32(b, uint32(20*n)), 20, 0, 1, byte(n), 0, 0, 0, 0, 8)
	b = le.AppendUint32(le.AppendUint32(b, uint32(len(text))), uint32(20*n))
	return string(b) + text
}

func paddedPacket(n int, text string) []byte {
	b := make([]byte, testPacketSize)
	copy(b, asfPacket(n, text))
	return b
}

func data(n int, text string) string { return framed("D", asfPacket(n, text)) }

func requestHead(path, kind string, length int, fields ...string) string {
	fields = append([]string{
		"POST " + path + " HTTP/1.1", "Content-Type: application/x-wms-push" + kind, "User-Agent: WMEncoder/11.0.5721.5145",
		"Host: server", fmt.Sprint("Content-Length: ", length),
	}, fields...)
	return strings.Join(fields, "\r\n") + "\r\n\r\n"
}

func setupRequest(path, body string, fields ...string) string {
	return requestHead(path, "setup", len(body), fields...) + body
}

func cookie(id string) string { return "Cookie: push-id=" + id }

// startHead begins a PushStart on the point "live".
func startHead(id string, length int) string {
	return requestHead("/live", "start", length, cookie(id))
}

func startRequest(id, body string) string { return startHead(id, len(body)) + body }

// encoder is a connection on which a test writes raw bytes.
type encoder struct {
	t *testing.T
	net.Conn
	in *bufio.Reader
}

func (r *rig) dial() *encoder {
	r.t.Helper()
	c, err := r.connect()
	must(r.t, err)
	r.t.Cleanup(func() { c.Close() })
	return &encoder{t: r.t, Conn: c, in: bufio.NewReader(c)}
}

// session returns a connection that has set up the point "live".
func (r *rig) session() (*encoder, string) {
	r.t.Helper()
	e := r.dial()
	return e, idIn(r.t, e.send(setupRequest("/live", "", cookie("0"))).expect(204))
}

func (e *encoder) send(parts ...string) *encoder {
	e.t.Helper()
	_, err := io.WriteString(e.Conn, strings.Join(parts, ""))
	must(e.t, err)
	return e
}

var (
	lengthField = regexp.MustCompile(`\r\nContent-Length: (\d+)\r\n`)
	cookieField = regexp.MustCompile(`\r\nSet-Cookie: push-id=(\w+)\r\n`)
)

// expect reads a response, checks its status and its text, and returns it whole.
func (e *encoder) expect(status int, parts ...string) string {
	e.t.Helper()
	_ = e.SetReadDeadline(time.Now().Add(5 * time.Minute))
	var response string
	for !strings.HasSuffix(response, "\r\n\r\n") {
		line, err := e.in.ReadString('\n')
		if response += line; err != nil {
			e.t.Fatalf("waiting for a %d: %v after %q", status, err, response)
		}
	}
	if m := lengthField.FindStringSubmatch(response); m != nil {
		n, _ := strconv.Atoi(m[1])
		text := make([]byte, n)
		_, err := io.ReadFull(e.in, text)
		must(e.t, err)
		response += string(text)
	}
	if !strings.HasPrefix(response[len("HTTP/1.1 "):], strconv.Itoa(status)) {
		e.t.Fatalf("want a %d, got %q", status, response)
	}
	expectText(e.t, response, parts...)
	return response
}

func (e *encoder) expectClosed() {
	e.t.Helper()
	if rest, err := io.ReadAll(e.in); err != nil || len(rest) > 0 {
		e.t.Fatalf("want the connection closed, got %q and %v", rest, err)
	}
	e.Close()
}

func idIn(t *testing.T, response string) string {
	t.Helper()
	m := cookieField.FindStringSubmatch(response)
	if m == nil {
		t.Fatalf("no push-id in %q", response)
	}
	return m[1]
}
