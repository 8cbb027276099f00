package state

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/testkit"
)

// version1 must open in every later release.
const version1 = `{"version": 1, "points": [{"name": "Hall/Süd", "template": "model"}, {"name": "plain", "template": ""}]}`

func TestChangesAreThereAtTheNextStart(t *testing.T) {
	dir, log := filepath.Dir(testkit.WriteFile(t, fileName, []byte(version1))), testkit.NewLog(t).Logger()
	s := Open(dir, log)
	if got := fmt.Sprint(s.Points()); got != "[{Hall/Süd model} {plain }]" {
		t.Fatalf("version 1 reads as %s", got)
	}
	for i := range 100 {
		s.Add(Point{Name: `"new"`, Template: fmt.Sprint(i)})
	}
	s.Remove("HALL/SÜD")
	s.Close()
	files, _ := os.ReadDir(dir)
	if got := fmt.Sprint(Open(dir, log).Points()); got != `[{"new" 99} {plain }]` || len(files) != 1 {
		t.Errorf("got %s, and the files %v", got, files)
	}
}

func TestAFileThatNotepadHasSavedIsRead(t *testing.T) {
	dir := filepath.Dir(testkit.WriteFile(t, fileName, []byte("\uFEFF"+version1+"\r\n")))
	if got := Open(dir, testkit.NewLog(t).Logger()).Points(); len(got) != 2 {
		t.Errorf("got %v", got)
	}
}

func TestAFileThatCannotBeReadIsLeftAsItIs(t *testing.T) {
	for content, want := range map[string]string{
		`{"version": 2, "points": {}}`: "newer wmbridge", version1[:40]: "EOF", `{}`: "no version", `{"version": 1, "points": [{"name": "a/../b"}]}`: "..",
	} {
		path, log := testkit.WriteFile(t, fileName, []byte(content)), testkit.NewLog(t)
		s := Open(filepath.Dir(path), log.Logger())
		s.Add(Point{Name: "new"})
		s.Close()
		if after, _ := os.ReadFile(path); string(after) != content || strings.Count(log.String(), want) < 2 {
			t.Errorf("%s has become %s", content, after)
		}
	}
}
