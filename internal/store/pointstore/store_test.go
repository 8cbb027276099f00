package pointstore

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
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
	if got := fmt.Sprint(Open(dir, log).Points()); got != `[{"new" 99} {plain }]` || len(files) != 2 {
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

func stored(t *testing.T, dir string) string {
	s := Open(dir, testkit.NewLog(t).Logger())
	defer s.Close()
	return fmt.Sprint(s.Points())
}

func TestServersThatShareTheFileKeepEachOthersChanges(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir, log := filepath.Dir(testkit.WriteFile(t, fileName, []byte(version1))), testkit.NewLog(t).Logger()
		a, b := Open(dir, log), Open(dir, log)
		defer a.Close()
		defer b.Close()
		for _, step := range []struct {
			change func()
			want   string
		}{
			{func() { a.Add(Point{"a", "x"}) }, "[{Hall/Süd model} {a x} {plain }]"},
			{func() { b.Remove("hall/süd") }, "[{a x} {plain }]"},
			{func() { a.Remove("plain") }, "[{a x}]"},
			{func() { b.Add(Point{"b", "x"}) }, "[{a x} {b x}]"},
			{func() { b.Add(Point{"A", "y"}) }, "[{A y} {b x}]"},
			{func() { a.Remove("a") }, "[{A y} {b x}]"},
		} {
			step.change()
			synctest.Wait()
			if got := stored(t, dir); got != step.want {
				t.Fatalf("the file has %s, want %s", got, step.want)
			}
		}
		if _, ok := a.Point("b"); ok {
			t.Error("a running server has taken on the other's point")
		}
	})
}

func TestServersThatWriteAtOnceLoseNoPoint(t *testing.T) {
	dir, log := filepath.Join(t.TempDir(), "new"), testkit.NewLog(t).Logger()
	var wg sync.WaitGroup
	for server := range 4 {
		wg.Go(func() {
			for run := range 5 {
				s := Open(dir, log)
				s.Add(Point{Name: fmt.Sprintf("%d-%d", server, run)})
				s.Close()
			}
		})
	}
	wg.Wait()
	if got := stored(t, dir); strings.Count(got, "{") != 20 {
		t.Errorf("the file has %s", got)
	}
}

func TestAServerStartsWhileAnotherHoldsTheLockAndSavesAfterwards(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir, log := filepath.Dir(testkit.WriteFile(t, fileName, []byte(version1))), testkit.NewLog(t)
		unlock, err := lock(dir, os.O_CREATE)
		if err != nil {
			t.Fatal(err)
		}
		s := Open(dir, log.Logger())
		defer s.Close()
		s.Remove("plain")
		time.Sleep(time.Minute)
		if got := stored(t, dir); !strings.Contains(got, "plain") || strings.Count(log.String(), "another server has held") != 1 {
			t.Errorf("while it is locked, the file has %s", got)
		}
		unlock()
		log.Await(t, "have been saved")
		if got := stored(t, dir); got != "[{Hall/Süd model}]" {
			t.Errorf("the file has %s", got)
		}
	})
}

func TestAFullDiskLeavesTheFileWholeAndDelaysTheChange(t *testing.T) {
	testkit.InOwnProcess(t, func() {
		dir, log := filepath.Dir(testkit.WriteFile(t, fileName, []byte(version1))), testkit.NewLog(t)
		s, free := Open(dir, log.Logger()), testkit.FillDisk(t, 40)
		s.Remove("plain")
		log.Await(t, "will be tried again")
		if got := stored(t, dir); got != "[{Hall/Süd model} {plain }]" {
			t.Errorf("on the full disk the file has %s", got)
		}
		free()
		s.Close()
		if got := stored(t, dir); got != "[{Hall/Süd model}]" {
			t.Errorf("the file has %s", got)
		}
	})
}
