package rtsp

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v4/pkg/base"
	messages "github.com/bluenviron/gortsplib/v4/pkg/conn"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// asfHeader has sound as stream 1, and video as the streams after it.
func asfHeader(videos int) *asf.Header {
	sound := asf.AudioFormat{Tag: 1, Channels: 1, SampleRate: 8000, BitsPerSample: 16, BlockAlign: 2, BytesPerSecond: 16000}
	h := &asf.Header{
		File:    asf.FileProperties{PacketSize: 3000, Preroll: 3 * time.Second},
		Content: asf.Content{Title: "a\r\nm=injected"},
		Streams: []asf.Stream{{Number: 1, Type: asf.AudioMedia, TypeData: sound.TypeData()}},
	}
	for i := range videos {
		picture := asf.VideoFormat{Width: 32, Height: 32, FourCC: [4]byte([]byte("WMV2"))}
		h.Streams = append(h.Streams, asf.Stream{Number: uint8(2 + i), Type: asf.VideoMedia, TypeData: picture.TypeData()})
	}
	return h.AsBroadcast()
}

// asfFrame is the i-th of a stream, with a keyframe every 10. Video is too large for one packet.
func asfFrame(stream uint8, i int) asf.Frame {
	size := map[bool]int{true: 100, false: 4000}[stream == 1]
	return asf.Frame{Stream: stream, Time: time.Duration(i) * step, Key: stream > 1 && i%10 == 0, Data: bytes.Repeat([]byte{byte(i)}, size)}
}

// asfFixture serves the point "live", and the file "talk.wmv" of 50 frames. That was
// saved from a broadcast, an hour into it.
type asfFixture struct {
	address     string
	server      *Server
	stream      *bridge.Stream
	format      *bridge.Format
	log, access *testkit.Log
	open        atomic.Int32 // files
	broken      atomic.Bool  // their disk
}

type memoryFile struct {
	*bytes.Reader
	fixture *asfFixture
}

func (f memoryFile) Close() error { f.fixture.open.Add(-1); return nil }

func (f memoryFile) ReadAt(b []byte, offset int64) (int, error) {
	if f.fixture.broken.Load() {
		return 0, errors.New("input/output error")
	}
	return f.Reader.ReadAt(b, offset)
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newASFFixture(t *testing.T, gate bridge.Gate) *asfFixture {
	t.Parallel()
	var file bytes.Buffer
	w := must(asf.NewWriter(&file, asfHeader(1)))
	for i := range 100 {
		frame := asfFrame(uint8(2-i%2), i/2)
		frame.Time += time.Hour
		if err := w.WriteFrame(frame); err != nil {
			t.Fatal(err)
		}
	}
	l := must(net.Listen("tcp", "127.0.0.1:0"))
	f := &asfFixture{address: l.Addr().String(), stream: bridge.NewStream(nil), log: testkit.NewLog(t), access: testkit.NewLog(t)}
	f.change(2)
	rtp, rtcp := listenPair(t)
	f.server = must(NewServer(ServerOptions{
		Listener: l, RTP: rtp, RTCP: rtcp, Gate: gate, Logger: f.log.Logger(), AccessLog: f.access,
		Open: func(context.Context, string) (*bridge.Stream, error) { return nil, bridge.ErrOffAir },
		OpenASF: func(_ context.Context, point string) (*bridge.Stream, error) {
			if point != "live" {
				return nil, bridge.ErrNoPoint
			}
			return f.stream, nil
		},
		OpenFile: func(name string, _ bridge.Peer) (bridge.File, error) {
			content, ok := map[string][]byte{"talk.wmv": file.Bytes(), "notes.wmv": []byte("no ASF")}[name]
			if !ok {
				return nil, bridge.ErrNoPoint
			}
			f.open.Add(1)
			return memoryFile{bytes.NewReader(content), f}, nil
		},
	}))
	t.Cleanup(func() {
		if f.server.Close(); f.open.Load() != 0 {
			t.Errorf("%d files were left open", f.open.Load())
		}
	})
	return f
}

func (f *asfFixture) change(videos int) {
	f.format = must(asftrack.Format(asfHeader(videos)))
	f.stream.SetFormat(f.format)
}

func (f *asfFixture) publish(from, to int) {
	for i := from; i < to; i++ {
		for j := range f.format.Tracks {
			f.stream.Publish(asftrack.Packet(f.format, asfFrame(uint8(len(f.format.Tracks)-j), i)))
		}
	}
}

// wmPlayer makes the requests of MS-RTSP's examples, over TCP.
type wmPlayer struct {
	t       *testing.T
	socket  net.Conn
	in      *messages.Conn
	session string

	demuxer  *asf.Demuxer
	partial  []byte
	frames   []asf.Frame
	requests []*base.Request
}

func (f *asfFixture) dial(t *testing.T) *wmPlayer {
	socket := must(net.Dial("tcp", f.address))
	t.Cleanup(func() { socket.Close() })
	if err := socket.SetDeadline(time.Now().Add(time.Minute)); err != nil {
		t.Fatal(err)
	}
	return &wmPlayer{t: t, socket: socket, in: messages.NewConn(socket)}
}

// ask sends a request. Extra is its further headers, and may end in a blank line and a body.
func (p *wmPlayer) ask(method, path string, extra ...string) *base.Response {
	p.t.Helper()
	head, body, _ := strings.Cut(strings.Join(append([]string{"CSeq: 1"}, extra...), "\r\n"), "\r\n\r\n")
	fmt.Fprintf(p.socket, "%s rtsp://%s%s RTSP/1.0\r\nUser-Agent: WMPlayer/9.0.0.2833\r\nSupported: com.microsoft.wm.eosmsg\r\n%s%s\r\nContent-Length: %d\r\n\r\n%s",
		method, p.socket.RemoteAddr(), path, p.session, head, len(body), body)
	for {
		if res := p.read(); res != nil {
			if id, _, _ := strings.Cut(first(res.Header, "Session"), ";"); id != "" {
				p.session = "Session: " + id + "\r\n"
			}
			return res
		}
	}
}

func (p *wmPlayer) require(method, path string, extra ...string) *base.Response {
	p.t.Helper()
	res := p.ask(method, path, extra...)
	if res.StatusCode != base.StatusOK {
		p.t.Fatalf("%s %s got %v", method, path, res)
	}
	return res
}

// start describes a path, and sets up streams of it.
func (p *wmPlayer) start(path string, streams ...int) (sdp string) {
	p.t.Helper()
	sdp = string(p.require("DESCRIBE", path).Body)
	p.setup(path, streams...)
	return sdp
}

func (p *wmPlayer) setup(path string, streams ...int) {
	p.t.Helper()
	for _, n := range streams {
		p.require("SETUP", fmt.Sprintf("%s/stream=%d", path, n), fmt.Sprintf("Transport: RTP/AVP/TCP;unicast;interleaved=%d-%d;ssrc=6095d7d7;mode=PLAY", 2*n, 2*n+1))
	}
}

var headerLine = regexp.MustCompile(`wms-hdr.asfv1;base64,(\S+)`)

// read takes in one message, and returns it if it is a response.
func (p *wmPlayer) read() *base.Response {
	p.t.Helper()
	message, err := p.in.Read()
	if err != nil {
		p.t.Fatal(err)
	}
	describe := func(body []byte) {
		if m := headerLine.FindSubmatch(body); m != nil {
			p.demuxer = asf.NewDemuxer(must(asf.ParseHeader(must(base64.StdEncoding.DecodeString(string(m[1]))))))
		}
	}
	switch m := message.(type) {
	case *base.Response:
		describe(m.Body)
		return m
	case *base.Request:
		describe(m.Body)
		p.requests = append(p.requests, m)
		fmt.Fprintf(p.socket, "RTSP/1.0 200 OK\r\nCSeq: %s\r\n\r\n", first(m.Header, "CSeq"))
	case *base.InterleavedFrame:
		if p.demuxer != nil && m.Payload[1]&^rtpMarker == payloadASF {
			p.depacketize(m.Payload)
		}
	}
	return nil
}

// depacketize takes in an RTP packet of ASF.
func (p *wmPlayer) depacketize(packet []byte) {
	p.t.Helper()
	payload := packet[rtpHeaderSize:]
	field, want := int(binary.BigEndian.Uint32(payload)&0xFFFFFF), len(p.partial)
	if payload[0]&asfWhole != 0 {
		want = len(payload)
	}
	if field != want || len(payload) > maxPayloadSize {
		p.t.Fatalf("a payload of %d bytes has the length or offset %d, want %d", len(payload), field, want)
	}
	if p.partial = append(p.partial, payload[asfHeaderSize:]...); packet[1]&rtpMarker != 0 {
		p.frames, p.partial = must(p.demuxer.Demux(p.frames, p.partial)), nil
	}
}

// until reads up to frame i of the sound, and returns what has come since the last call.
func (p *wmPlayer) until(i int) map[uint8][]int {
	p.t.Helper()
	for len(p.frames) == 0 || p.frames[len(p.frames)-1].Stream != 1 || p.frames[len(p.frames)-1].Data[0] != byte(i) {
		p.read()
	}
	return p.take()
}

// take returns the numbers of the frames of each stream, having checked them.
func (p *wmPlayer) take() map[uint8][]int {
	p.t.Helper()
	got := make(map[uint8][]int)
	for _, f := range p.frames {
		i := int(f.Data[0])
		if want := asfFrame(f.Stream, i); f.Time != want.Time || !bytes.Equal(f.Data, want.Data) {
			p.t.Fatalf("frame %d of stream %d has %d bytes, at %v", i, f.Stream, len(f.Data), f.Time)
		}
		got[f.Stream] = append(got[f.Stream], i)
	}
	p.frames = nil
	return got
}

// request waits for the server's next request.
func (p *wmPlayer) request() *base.Request {
	p.t.Helper()
	for len(p.requests) == 0 {
		p.read()
	}
	req := p.requests[0]
	p.requests = p.requests[1:]
	return req
}

func span(from, to int) (numbers []int) {
	for i := from; i < to; i++ {
		numbers = append(numbers, i)
	}
	return numbers
}

func requireFrames(t *testing.T, got, want map[uint8][]int) {
	t.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Fatalf("got the frames %v, want %v", got, want)
	}
}
