package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

// check runs the command on a file, and returns its warnings.
func check(t *testing.T, file string) string {
	t.Helper()
	var out strings.Builder
	root := newRoot()
	root.SetArgs([]string{"check", "-c", file})
	root.SetOut(io.Discard)
	root.SetErr(&out)
	if err := root.ExecuteContext(t.Context()); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestCheckWarnsOfMediaThatIsNotThere(t *testing.T) {
	file := testkit.WriteFile(t, "wmbridge.yaml", []byte(`
points:
  archive: {directory: recordings}
  here: {directory: .}
  live: {record: {dir: recordings}, fallback: back-soon.wmv}
  lobby: {source: [welcome.wmv, "mmsh://127.0.0.1/live"]}
  talks: {directory: meida}
`))
	out, missing := check(t, file), []string{"back-soon.wmv", "welcome.wmv", "meida"}
	if strings.Count(out, "warning: ") != len(missing) {
		t.Errorf("want a warning for each of %q, got %q", missing, out)
	}
	for _, name := range missing {
		if !strings.Contains(out, name+", which does not exist") {
			t.Errorf("%s is not named in %q", name, out)
		}
	}
}

// A file is in the way here, since root may write to any folder.
func TestCheckWarnsOfAFolderForRecordingsThatCannotBeWrittenTo(t *testing.T) {
	file := testkit.WriteFile(t, "wmbridge.yaml", []byte(`
point_defaults: {record: {dir: wmbridge.yaml/all}}
points:
  first: {}
  second: {record: {dir: yet/to/be/made}}
`))
	if out := check(t, file); strings.Count(out, "warning: ") != 1 || !strings.Contains(out, "all, where this user can't write") {
		t.Errorf("the warnings are %q", out)
	}
	if left, err := os.ReadDir(filepath.Dir(file)); err != nil || len(left) != 1 {
		t.Errorf("it leaves %v behind (%v)", left, err)
	}
}

func TestCheckWarnsOfAnUnusedFileInTheWorkingFolder(t *testing.T) {
	file := testkit.WriteFile(t, "wmbridge.yaml", nil)
	t.Chdir(filepath.Dir(file))
	t.Setenv("WMBRIDGE_CONFIG", "")
	if out := check(t, ""); !strings.Contains(out, "add -c wmbridge.yaml") {
		t.Errorf("with no file, the warnings are %q", out)
	}
	if out := check(t, file); out != "" {
		t.Errorf("with the file, the warnings are %q", out)
	}
}
