package demo_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/cli/demo"
	"github.com/wmbridge/wmbridge/internal/cli/plugintry"
	"github.com/wmbridge/wmbridge/internal/cli/scaffold"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/plugins"
)

// behaviour returns what a plugin makes of the clip, and what it reports.
func behaviour(t *testing.T, path string) (output []byte, report string) {
	var out bytes.Buffer
	r, err := plugintry.Run(t.Context(), plugintry.Options{
		Plugin: plugins.Spec{Path: path}, Input: bytes.NewReader(demo.Clip), Output: &out, Config: config.Default(), Logger: testkit.NewLog(t).Logger(),
	})
	if err != nil {
		t.Fatal(err)
	}
	return out.Bytes(), fmt.Sprint(r.Stage, r.In, r.Out, r.Changed, r.Metrics)
}

func TestTheEmbeddedPluginBehavesAsItsSourceDoes(t *testing.T) {
	embedded, remove, err := demo.InstallPlugin()
	if err != nil {
		t.Fatal(err)
	}
	defer remove()
	output, report := behaviour(t, embedded)
	if want := "{video_frames false 250}]"; !strings.HasSuffix(report, want) {
		t.Errorf("the embedded plugin reports %s, want %s", report, want)
	}

	testkit.Tool(t, "clang")
	// Listing the folder tells "go test" that a cached result depends on its files.
	if _, err := os.ReadDir("plugin"); err != nil {
		t.Fatal(err)
	}
	fresh := filepath.Join(t.TempDir(), "tally.wasm")
	if err := scaffold.Build(t.Context(), "plugin", fresh, testkit.NewLog(t)); err != nil {
		t.Fatal(err)
	}
	if freshOutput, freshReport := behaviour(t, fresh); freshReport != report || !bytes.Equal(freshOutput, output) {
		t.Errorf("the source reports %s, and tally.wasm %s: run go generate", freshReport, report)
	}
}
