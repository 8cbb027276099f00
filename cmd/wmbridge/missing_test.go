package main

import (
	"io"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/testkit"
)

func TestCheckWarnsOfMediaThatIsNotThere(t *testing.T) {
	file := testkit.WriteFile(t, "wmbridge.yaml", []byte(`
points:
  archive: {directory: recordings}
  here: {directory: .}
  live: {record: {dir: recordings}, fallback: back-soon.wmv}
  lobby: {source: [welcome.wmv, "mmsh://127.0.0.1/live"]}
  talks: {directory: meida}
`))
	var out strings.Builder
	root := newRoot()
	root.SetArgs([]string{"check", "-c", file})
	root.SetOut(io.Discard)
	root.SetErr(&out)
	if err := root.ExecuteContext(t.Context()); err != nil {
		t.Fatal(err)
	}
	missing := []string{"back-soon.wmv", "welcome.wmv", "meida"}
	if strings.Count(out.String(), "warning: ") != len(missing) {
		t.Errorf("want a warning for each of %q, got %q", missing, &out)
	}
	for _, name := range missing {
		if !strings.Contains(out.String(), name+", which does not exist") {
			t.Errorf("%s is not named in %q", name, &out)
		}
	}
}
