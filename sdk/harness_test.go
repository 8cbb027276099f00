//go:build slow

package sdk_test

import (
	"bytes"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/cli/scaffold"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/plugins"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const ms = time.Millisecond

func must(t testing.TB, err error) {
	t.Helper()
	if errors.Is(err, scaffold.ErrNoToolchain) {
		testkit.Missing(t, err.Error())
	}
	if err != nil {
		t.Fatal(err)
	}
}

// guest is a compiled plugin, and the production host.
type guest struct {
	host *plugins.Host
	path string
}

func build(t testing.TB, dir string) guest {
	t.Helper()
	path := filepath.Join(t.TempDir(), "plugin.wasm")
	must(t, scaffold.Build(t.Context(), dir, path, nil))
	host := plugins.NewHost(plugins.HostOptions{})
	t.Cleanup(host.Close)
	return guest{host, path}
}

var languages = []scaffold.Lang{scaffold.Go, scaffold.Rust, scaffold.C}

// newProject writes a project, with the files of a folder of testdata over it.
func newProject(t *testing.T, lang scaffold.Lang, testdata string) string {
	t.Helper()
	dir, files := t.TempDir(), os.DirFS(filepath.Join(testdata, string(lang)))
	must(t, scaffold.New(dir, lang))
	must(t, fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := fs.ReadFile(files, name)
		if err != nil {
			return err
		}
		return os.WriteFile(filepath.Join(dir, name), content, 0o666)
	}))
	return dir
}

// load lifts the time limit, since no test measures speed.
func (g guest) load(settings map[string]string) *plugins.Plugin {
	return g.host.Load(plugins.Spec{Path: g.path, Settings: settings, TimeLimit: time.Minute})
}

// packet is what the tests compare of a bridge.Packet.
type packet struct {
	Track          int
	Time, Duration time.Duration
	Key, Splice    bool
	Data           string
}

// recorder is a sink.
type recorder struct {
	format  *bridge.Format
	packets []packet
}

func (r *recorder) SetFormat(f *bridge.Format) { r.format = f }
func (r *recorder) End()                       {}

func (r *recorder) Publish(packets ...*bridge.Packet) {
	for _, p := range packets {
		r.packets = append(r.packets, packet{p.Track, p.Time, p.Duration, p.Key, p.Splice, string(p.Data)})
	}
}

// result is all that came of a stream.
type result struct {
	recorder
	cues    recorder
	log     string
	err     error
	metrics map[string]float64
}

// run puts a stream through a plugin. The text stage takes no format.
func run(t *testing.T, p *plugins.Plugin, format *bridge.Format, packets ...packet) *result {
	t.Helper()
	must(t, p.Err())
	var log bytes.Buffer
	logger := slog.New(slog.NewJSONHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	set := plugins.NewSet([]*plugins.Plugin{p}, plugins.SetOptions{Logger: logger, Offline: true})
	r := &result{}
	sink := set.Filter(plugins.Text, &r.cues)
	if p.Stage() != plugins.Text {
		sink = set.Filter(p.Stage(), &r.recorder)
		sink.SetFormat(format)
	}
	for _, p := range packets {
		sink.Publish(&bridge.Packet{Track: p.Track, Time: p.Time, Duration: p.Duration, Key: p.Key, Splice: p.Splice, Data: []byte(p.Data)})
	}
	set.Close()
	r.log, r.err, r.metrics = log.String(), set.Status()[0].Err, metricsOf(set)
	return r
}

func metricsOf(set *plugins.Set) map[string]float64 {
	metrics := map[string]float64{}
	for _, m := range set.Status()[0].Metrics {
		metrics[m.Name] = m.Value
	}
	return metrics
}

// sourceFormat has video (1), audio (2) and script commands (3), and metadata.
func sourceFormat(t *testing.T) *bridge.Format {
	t.Helper()
	// The host reads only the metadata of the header, and takes the tracks from the format.
	h := asf.Header{
		File:    asf.FileProperties{PacketSize: 1400},
		Streams: []asf.Stream{{Number: 3, Type: asf.CommandMedia}},
		Content: asf.Content{Title: "Old", Author: "Clerk", Copyright: "Town"},
		Scripts: []asf.ScriptCommand{{Type: "URL", Text: "http://example.com/"}},
	}
	header, err := h.MarshalBinary()
	must(t, err)
	return &bridge.Format{Title: h.Content.Title, Header: header, Tracks: []bridge.Track{
		{ID: 1, Kind: bridge.Video, Codec: "wmv3", Language: "de", Width: 640, Height: 480, FrameDuration: 40 * ms, Bitrate: 500000},
		{ID: 2, Kind: bridge.Audio, Codec: "wmav2", Language: "en-us", Channels: 2, SampleRate: 44100, Bitrate: 64000, Encrypted: true},
		{ID: 3, Kind: bridge.Text, Codec: "script", Language: "fr"},
	}}
}
