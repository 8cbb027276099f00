package forward

import (
	"bytes"
	"context"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/dev/testkit/plainclip"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	sendpush "github.com/wmbridge/wmbridge/internal/forward/push"
	"github.com/wmbridge/wmbridge/internal/forward/rtsp"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/source"
	"github.com/wmbridge/wmbridge/internal/source/file"
	"github.com/wmbridge/wmbridge/internal/source/mmsh"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
	"github.com/wmbridge/wmbridge/wmhttp/push"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newPoint(t *testing.T) *bridge.Point {
	p := bridge.NewPoint("live", bridge.PointOptions{Linger: time.Minute})
	t.Cleanup(p.Close)
	return p
}

// edge takes every push into one point.
type edge struct {
	*bridge.Point
	*push.Server
}

func newEdge(t *testing.T) *edge {
	e := &edge{Point: newPoint(t)}
	e.Server = push.NewServer(push.ServerOptions{Points: e})
	t.Cleanup(e.Server.Close)
	return e
}

func (e *edge) Open(push.Setup) (*bridge.Point, func(bool), error) {
	return e.Point, func(bool) {}, nil
}

// wantClip waits for frames of the demo's clip, and returns their format.
func (e *edge) wantClip(t *testing.T) *bridge.Format {
	t.Helper()
	testkit.Eventually(t, "the edge is on the air", func() bool { f, _ := e.Stream().Format(); return f != nil })
	reader, err := e.Stream().Subscribe(bridge.ReaderOptions{})
	check(t, err)
	defer reader.Close()
	batch, err := reader.Read(testkit.Context(t))
	check(t, err)
	file, err := asf.NewReader(bytes.NewReader(demo.Clip))
	check(t, err)
	for {
		frame, err := file.ReadFrame()
		check(t, err)
		if bytes.Equal(frame.Data, batch.Packets[0].Data) {
			return batch.Format
		}
	}
}

// play returns a stream that plays a URL or a file.
func play(t *testing.T, item string) *bridge.Stream {
	point := newPoint(t)
	ctx, cancel := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	wg.Go(func() {
		source.Run(ctx, point, source.Options{
			Items: []string{item}, Pullers: module.Pullers{module.LocalPath: file.Pull, "http": mmsh.NewPuller()},
			Logger: testkit.NewLog(t).Logger(), OnError: func(error) {},
		})
	})
	t.Cleanup(func() { cancel(); wg.Wait() })
	return point.Stream()
}

func forward(t *testing.T, stream *bridge.Stream, url string) *Forwarder {
	f := New(Options{
		URL: url, Stream: stream, Logger: testkit.NewLog(t).Logger(),
		Senders: module.Senders{"http": sendpush.Send, "https": sendpush.Send, "rtsp": rtsp.Send, "rtsps": rtsp.Send},
		Open:    func(context.Context, module.Variant) (*bridge.Stream, error) { return stream, nil },
	})
	t.Cleanup(f.Close)
	return f
}

func serve(t *testing.T, h http.Handler) string {
	web := httptest.NewServer(h)
	t.Cleanup(web.Close)
	return web.URL
}

// bulkyAnswer is the demo's clip as the body of a Play, with a header that takes
// several $H (MS-WMSP 2.2.3).
func bulkyAnswer(t *testing.T) (body []byte) {
	reader, err := asf.NewReader(bytes.NewReader(demo.Clip))
	check(t, err)
	h := *reader.Header()
	for _, name := range []string{"a", "b", "c"} {
		h.Attributes = append(h.Attributes, asf.TextAttribute(name, strings.Repeat("x", 20000)))
	}
	header, err := h.MarshalBinary()
	if err != nil || len(header) <= 64<<10 {
		t.Fatalf("the header has %d bytes: %v", len(header), err)
	}
	frame := func(kind, flags byte, location int, payload []byte) {
		size := len(payload) + 8
		body = append(body, '$', kind, byte(size), byte(size>>8), byte(location), 0, 0, 0, 0, flags, byte(size), byte(size>>8))
		body = append(body, payload...)
	}
	parts := slices.Collect(slices.Chunk(header, 60000))
	for i, part := range parts {
		frame('H', map[int]byte{0: 4, len(parts) - 1: 8}[i], i, part)
	}
	for i := 0; ; i++ {
		packet, err := reader.ReadPacket()
		if err != nil {
			break
		}
		frame('D', 0, i, packet)
	}
	return body
}

func TestAPulledHeaderWithBulkyMetadataIsForwarded(t *testing.T) {
	body, e := bulkyAnswer(t), newEdge(t)
	origin := play(t, serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write(body) // Describe reads only the header
	})))
	f := forward(t, origin, serve(t, e)+"/live")
	got := e.wantClip(t)
	if pulled, _ := origin.Format(); len(pulled.Header) <= 64<<10 || got.Title != "wmbridge demo" || f.Status().Failures > 0 {
		t.Errorf("a header of %d bytes arrives as %q, and the forwarder is %+v", len(pulled.Header), got.Title, f.Status())
	}
}

func TestAFailureShowsNeitherLoginNorQuery(t *testing.T) {
	stream, address := play(t, testkit.WriteFile(t, "clip.wmv", demo.Clip)), strings.TrimPrefix(serve(t, http.NotFoundHandler()), "http://")
	for _, scheme := range []string{"http", "https", "rtsp", "rtsps", "unknown"} {
		f := forward(t, stream, scheme+"://me:secret@"+address+"/live?key=secret")
		testkit.Eventually(t, "it is tried again", func() bool { return f.Status().Failures > 1 })
		if s := f.Status(); s.URL != scheme+"://"+address+"/live" || strings.Contains(s.Err.Error(), "secret") {
			t.Errorf("the forwarder is %+v", s)
		}
	}
}

func TestPlainH264AndAACArePushedOnwardWithTheirTimes(t *testing.T) {
	format, packets := plainclip.Make(t, 1)
	stream, e := bridge.NewStream(nil), newEdge(t)
	adapter := asftrack.NewAdapter(stream, func(err error) { t.Error(err) })
	adapter.SetFormat(format)
	key := slices.IndexFunc(packets, func(p *bridge.Packet) bool { return p.Track == plainclip.VideoTrack })
	packets = packets[key:]
	adapter.Publish(packets[0])
	forward(t, stream, serve(t, e)+"/live")
	testkit.Eventually(t, "the keyframe arrives", func() bool { return e.Stream().Started(packets[0].Track) })
	reader, err := e.Stream().Subscribe(bridge.ReaderOptions{})
	check(t, err)
	defer reader.Close()
	adapter.Publish(packets[1:]...)
	var got []*bridge.Packet
	for len(got) < len(packets) {
		batch, err := reader.Read(testkit.Context(t))
		check(t, err)
		got = append(got, batch.Packets...)
	}
	for i, p := range got {
		want := packets[i]
		if p.Track != want.Track || !bytes.Equal(p.Data, want.Data) || (p.Time-got[0].Time-want.Time+packets[0].Time).Abs() > time.Millisecond {
			t.Errorf("packet %d is of track %d at %v, want track %d at %v", i, p.Track, p.Time, want.Track, want.Time)
		}
	}
}
