package scaffold_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/cli/scaffold"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

var projects = []struct {
	lang    scaffold.Lang
	source  string
	test    []string
	install string
}{
	{scaffold.Go, "filter.go", []string{"go", "test"}, "go.dev"},
	{scaffold.Rust, "src/lib.rs", []string{"cargo", "test", "--offline", "--workspace"}, "rustup target add wasm32-unknown-unknown"},
	{scaffold.C, "filter.c", []string{"make", "test", "CFLAGS=-Werror"}, "apt install clang lld"},
}

func must(t *testing.T, err error) {
	t.Helper()
	if errors.Is(err, scaffold.ErrNoToolchain) {
		testkit.Missing(t, err.Error())
	}
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error with %q", err, text)
	}
}

func TestBuildReplacesTheOutputWithoutWritingToIt(t *testing.T) {
	dir := t.TempDir()
	must(t, scaffold.New(dir, scaffold.C))
	output := testkit.WriteFile(t, "filter.wasm", []byte("old"))
	must(t, os.Link(output, output+".old"))
	must(t, scaffold.Build(testkit.Context(t), dir, output, nil))
	old, _ := os.ReadFile(output + ".old")
	module, _ := os.ReadFile(output)
	if string(old) != "old" || !bytes.HasPrefix(module, []byte("\x00asm")) {
		t.Errorf("the old file holds %.8q and the new one %.8q", old, module)
	}
}

func TestBuildSaysHowToInstallAToolchain(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	for _, p := range projects {
		dir := t.TempDir()
		must(t, scaffold.New(dir, p.lang))
		err := scaffold.Build(t.Context(), dir, filepath.Join(dir, "filter.wasm"), nil)
		wantError(t, err, p.install)
		if !errors.Is(err, scaffold.ErrNoToolchain) {
			t.Errorf("%v is not ErrNoToolchain", err)
		}
	}
}

func TestRefusals(t *testing.T) {
	dir := filepath.Dir(testkit.WriteFile(t, "notes.txt", nil))
	wantError(t, scaffold.New(dir, scaffold.Go), "is not empty")
	wantError(t, scaffold.New(filepath.Join(dir, "new"), "zig"), "choose go, rust or c")
	wantError(t, scaffold.NewForStage(filepath.Join(dir, "new"), scaffold.Go, "video"), "choose source or picture")
	wantError(t, scaffold.Build(t.Context(), dir, filepath.Join(dir, "filter.wasm"), nil), "has no Cargo.toml, .go or .c file")
	if files, _ := os.ReadDir(dir); len(files) != 1 {
		t.Errorf("the folder now holds %v", files)
	}
}
