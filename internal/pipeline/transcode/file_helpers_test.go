package transcode

import (
	"bytes"
	"os"
	"sync"
	"testing"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// collector is a sink that keeps all packets, by track.
type collector struct {
	mu      sync.Mutex
	packets map[int][]*bridge.Packet
}

func (*collector) SetFormat(*bridge.Format) {}
func (*collector) End()                     {}

func (c *collector) Publish(packets ...*bridge.Packet) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.packets == nil {
		c.packets = make(map[int][]*bridge.Packet)
	}
	for _, p := range packets {
		c.packets[p.Track] = append(c.packets[p.Track], p)
	}
}

func (c *collector) track(id int) []*bridge.Packet {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.packets[id]
}

func joinData(packets []*bridge.Packet) []byte {
	var b []byte
	for _, p := range packets {
		b = append(b, p.Data...)
	}
	return b
}

// nativeOptions returns the default settings, on the FFmpeg under test.
func nativeOptions(t *testing.T) Options {
	log := testkit.NewLog(t).Logger()
	opts := Options{Settings: config.Default().PointDefaults.Transcode, Engines: ffmpeg.NewFinder(testkit.Engine(t), t.TempDir(), log), Logger: log}
	opts.Settings.Engine = config.EngineFFmpeg
	t.Cleanup(opts.Engines.Close)
	return opts
}

// readPackets returns the format and the packets of an ASF file, which may be cut short.
func readPackets(t *testing.T, path string) (*bridge.Format, []*bridge.Packet) {
	t.Helper()
	file, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	r, err := asf.NewReader(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	format, err := asftrack.Format(r.Header())
	if err != nil {
		t.Fatal(err)
	}
	var packets []*bridge.Packet
	for frame, err := r.ReadFrame(); err == nil; frame, err = r.ReadFrame() {
		packets = append(packets, asftrack.Packet(format, frame))
	}
	return format, packets
}

// runPass transcodes packets from their start to their end.
func runPass(t *testing.T, opts Options, format *bridge.Format, packets []*bridge.Packet) (*collector, error) {
	t.Helper()
	out := &collector{}
	pass, err := NewFileTranscoder(format, opts, out)
	if err != nil {
		t.Fatal(err)
	}
	ctx := testkit.Context(t)
	var feeding sync.WaitGroup
	defer feeding.Wait()
	feeding.Go(func() {
		defer pass.End()
		for _, p := range packets {
			_ = pass.Write(ctx, p) // it fails only when ctx ends, which Run reports
		}
	})
	return out, pass.Run(ctx, 0)
}

// transcodePictures returns the pictures of a file that has only those, before and after a pass.
func transcodePictures(t *testing.T, opts Options, path string) (in, out []*bridge.Packet) {
	t.Helper()
	format, in := readPackets(t, path)
	result, err := runPass(t, opts, format, in)
	if err != nil {
		t.Fatal(err)
	}
	return in, result.track(trackIDs[bridge.Video])
}
