//go:build slow

package scaffold_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/cli/scaffold"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestNewProjectPassesItsTestAndBuilds(t *testing.T) {
	for _, stage := range []scaffold.Stage{scaffold.Source, scaffold.Picture} {
		t.Run(string(stage), func(t *testing.T) { checkNewProjects(t, stage) })
	}
}

func checkNewProjects(t *testing.T, stage scaffold.Stage) {
	for _, p := range projects {
		t.Run(string(p.lang), func(t *testing.T) {
			t.Setenv("GOPROXY", "off")
			t.Chdir(t.TempDir())
			must(t, os.WriteFile("go.work", []byte("go 1.24\n"), 0o666))
			must(t, os.WriteFile("Cargo.toml", []byte("[workspace]\n"), 0o666))
			const dir = "-1st [ünusual] plugin"
			must(t, scaffold.NewForStage(dir, p.lang, stage))

			ctx := t.Context() // the first build compiles a standard library
			test := exec.CommandContext(ctx, testkit.Tool(t, p.test[0]), p.test[1:]...)
			test.Dir = dir
			if out, err := test.CombinedOutput(); err != nil {
				t.Errorf("%v: %v\n%s", p.test, err, out)
			}

			output := filepath.Join("new folder", "filter.wasm")
			var log bytes.Buffer
			must(t, scaffold.Build(ctx, dir, output, &log))
			module, err := os.ReadFile(output)
			must(t, err)
			if !bytes.HasPrefix(module, []byte("\x00asm")) || !bytes.Contains(module, []byte("on_packet")) {
				t.Error("the output is no plugin")
			}
			if strings.Contains(log.String(), "warning") {
				t.Errorf("the compiler warned:\n%s", &log)
			}
			t.Logf("%d bytes", len(module))

			must(t, os.WriteFile(filepath.Join(dir, p.source), []byte("nonsense\n"), 0o666))
			wantError(t, scaffold.Build(ctx, dir, output, nil), filepath.Base(p.source)+":1")
			after, err := os.ReadFile(output)
			must(t, err)
			files, err := os.ReadDir(filepath.Dir(output))
			must(t, err)
			if !bytes.Equal(after, module) || len(files) != 1 {
				t.Errorf("a failed build changed the output, or left files beside it: %v", files)
			}
		})
	}
}
