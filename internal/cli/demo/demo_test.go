package demo_test

import (
	"bytes"
	"fmt"
	"image"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/cli/plugintry"
	"github.com/wmbridge/wmbridge/internal/cli/scaffold"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/plugins"
)

// behaviour returns what a plugin makes of the clip, and what it reports.
func behaviour(t *testing.T, path string) (output []byte, report string) {
	out := filepath.Join(t.TempDir(), "out.asf")
	r, err := plugintry.Run(t.Context(), plugintry.Options{
		Plugin: plugins.Spec{Path: path}, Input: bytes.NewReader(demo.Clip), Output: out, Config: config.Default(), Logger: testkit.NewLog(t).Logger(),
	})
	if err != nil {
		t.Fatal(err)
	}
	output, err = os.ReadFile(out)
	if err != nil {
		t.Fatal(err)
	}
	return output, fmt.Sprint(r.Stage, r.In, r.Out, r.Changed, r.Metrics)
}

func install(t *testing.T) *demo.Plugins {
	p, err := demo.InstallPlugins(time.Now())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.Remove)
	return p
}

// rebuild compiles a plugin's source.
func rebuild(t *testing.T, dir string) string {
	testkit.Tool(t, "clang")
	// Listing the folder tells "go test" that a cached result depends on its files.
	if _, err := os.ReadDir(dir); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "fresh.wasm")
	if err := scaffold.Build(t.Context(), dir, path, testkit.NewLog(t)); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestTheEmbeddedPluginBehavesAsItsSourceDoes(t *testing.T) {
	output, report := behaviour(t, install(t).Tally.Path)
	if want := "{video_frames false 250}]"; !strings.HasSuffix(report, want) {
		t.Errorf("the embedded plugin reports %s, want %s", report, want)
	}
	if freshOutput, freshReport := behaviour(t, rebuild(t, "plugin")); freshReport != report || !bytes.Equal(freshOutput, output) {
		t.Errorf("the source reports %s, and tally.wasm %s: run go generate", freshReport, report)
	}
}

// overlaid returns the luma of a grey picture, after the overlay has had a cue.
func overlaid(t *testing.T, p config.Plugin) *image.Gray {
	host := plugins.NewHost(plugins.HostOptions{})
	defer host.Close()
	loaded := host.Load(plugins.Spec{Path: p.Path, Settings: p.Config, Files: p.Files, TimeLimit: time.Minute})
	set := plugins.NewSet([]*plugins.Plugin{loaded}, plugins.SetOptions{Offline: true})
	defer set.Close()
	in := plugins.Frame{Width: 320, Height: 240, AspectX: 1, AspectY: 1, Data: bytes.Repeat([]byte{128}, 320*240*3/2)}
	spare := make([]byte, len(in.Data))
	set.FilterFrame(in, spare)
	set.Cue(0, time.Second, "Grüße, 世界! "+strings.Repeat("word ", 20))
	out := set.FilterFrame(in, spare)
	if err := set.Status()[0].Err; err != nil {
		t.Fatal(err)
	}
	return &image.Gray{Pix: out, Stride: 320, Rect: image.Rect(0, 0, 320, 240)}
}

func TestTheEmbeddedOverlayDrawsAsItsSourceDoes(t *testing.T) {
	p := install(t).Overlay
	embedded := overlaid(t, p)
	row := func(picture *image.Gray, y, left, right int) []byte { return picture.Pix[y*320:][left:right] }
	for name, samples := range map[string][]byte{
		"clock": row(embedded, 16, 8, 80), "logo": row(embedded, 19, 204, 240), "caption": row(embedded, 56, 60, 260),
	} {
		if slices.Min(samples) > 80 || slices.Max(samples) < 160 {
			t.Errorf("there is no %s in %v", name, samples)
		}
	}
	p.Path = rebuild(t, "overlay")
	fresh := overlaid(t, p)
	for y := range 240 {
		const pastTheClock = 80
		if !bytes.Equal(row(fresh, y, pastTheClock, 320), row(embedded, y, pastTheClock, 320)) {
			t.Fatalf("the source and overlay.wasm differ in row %d: run go generate", y)
		}
	}
}
