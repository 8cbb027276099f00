package wmsp_test

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

const (
	oldPlayer = "NSPlayer/4.1.0.3856"
	newPlayer = "NSPlayer/12.0.7680.0"

	playToken   = "Pragma: xPlayStrm=1"
	bothStreams = "Pragma: stream-switch-entry=ffff:1:0 ffff:2:0"

	pipelined      = "Pragma: version11-enabled=1"
	stopToken      = "Pragma: xStopStrm=1"
	keepAliveToken = "Pragma: xKeepAliveInPause=1"
	logType        = "Content-Type: application/x-wms-LogStats;charset=UTF-8"

	packetSize = 600
)

// TestMain fixes the seed, so that a failure repeats. -rapid.seed overrides it.
func TestMain(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.nofailfile", "true")); err != nil {
		panic(err)
	}
	goleak.VerifyTestMain(m)
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func wantError(t testing.TB, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got the error %v, want one with %q", err, text)
	}
}

func audioStream(number uint8, bitrate uint32) asf.Stream {
	return asf.Stream{Number: number, Type: asf.AudioMedia, TypeData: asf.AudioFormat{Tag: 0x161, BytesPerSecond: bitrate / 8}.TypeData()}
}

func videoStream(number uint8, width uint32) asf.Stream {
	return asf.Stream{Number: number, Type: asf.VideoMedia, TypeData: asf.VideoFormat{Width: width, Height: 240, FourCC: [4]byte([]byte("WMV3"))}.TypeData()}
}

func headerOf(streams ...asf.Stream) *asf.Header {
	return &asf.Header{File: asf.FileProperties{PacketSize: packetSize, Preroll: 3 * time.Second, Packets: 99}, Streams: streams}
}

// usualHeader has audio as stream 1 and video as stream 2.
func usualHeader() *asf.Header { return headerOf(audioStream(1, 32000), videoStream(2, 320)) }

// station is a server with one point, "x". That is a stream, unless it has a file.
type station struct {
	t       *testing.T
	server  *wmsp.Server
	address string
	stream  *bridge.Stream
	log     *testkit.Log
	access  *testkit.Log
	clock   time.Duration

	file      *memoryFile
	openFiles atomic.Int32
	host      string // that pipes come from
	pipes     int
}

func offlineStation(t *testing.T, h *asf.Header, gate bridge.Gate) *station {
	s := stationWith(t, wmsp.ServerOptions{Gate: gate})
	s.setHeader(h)
	return s
}

func stationWith(t *testing.T, opts wmsp.ServerOptions) *station {
	s := &station{t: t, log: testkit.NewLog(t), access: testkit.NewLog(t), host: "192.0.2.7"}
	s.stream = bridge.NewStream(s.log.Logger())
	opts.Logger, opts.AccessLog = s.log.Logger(), s.access
	opts.Open = func(_ context.Context, point string) (*bridge.Stream, error) {
		if point != "x" || s.file != nil {
			return nil, bridge.ErrNoPoint
		}
		return s.stream, nil
	}
	opts.OpenFile = func(name string, _ bridge.Peer) (bridge.File, error) {
		if name != "x" {
			return nil, bridge.ErrNoPoint
		}
		s.openFiles.Add(1)
		return s.file, nil
	}
	s.server = wmsp.NewServer(opts)
	t.Cleanup(func() {
		s.server.Close()
		testkit.Eventually(t, "all files are closed", func() bool { return s.openFiles.Load() == 0 })
	})
	return s
}

// bubble runs a test on a clock of its own, where stations are reached by pipes.
func bubble(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

func (s *station) listen() *station {
	web := httptest.NewServer(s.server)
	s.t.Cleanup(web.Close)
	s.address = web.Listener.Addr().String()
	return s
}

func newStation(t *testing.T, h *asf.Header) *station { return offlineStation(t, h, nil).listen() }

func (s *station) setHeader(h *asf.Header) {
	format, err := asftrack.Format(h)
	check(s.t, err)
	s.stream.SetFormat(format)
}

// publish sends frames such as "2:KEY" and "2:delta": a stream's number and the
// data, which is in capitals for a keyframe.
func (s *station) publish(frames string) {
	for frame := range strings.FieldsSeq(frames) {
		number, data, _ := strings.Cut(frame, ":")
		s.clock += 40 * time.Millisecond
		s.stream.Publish(&bridge.Packet{Track: atoi(s.t, number), Time: s.clock, Key: data == strings.ToUpper(data), Data: []byte(data)})
	}
}

func sameFrames(t *testing.T, got, want []asf.Frame) {
	t.Helper()
	equal(t, "frames", len(got), len(want))
	for i, g := range got {
		w := want[i]
		if g.Stream != w.Stream || g.Time != w.Time || g.Key != w.Key || !bytes.Equal(g.Data, w.Data) || !bytes.Equal(g.Extensions, w.Extensions) {
			t.Fatalf("frame %d: got %+v, want %+v", i, g, w)
		}
	}
}
