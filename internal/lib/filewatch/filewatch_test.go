package filewatch

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlyNewContentThatHasSettledCounts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "file")
		write := func(content string, stays time.Duration) {
			if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
				t.Fatal(err)
			}
			time.Sleep(stays)
			synctest.Wait()
		}
		write("first", 0)
		var seen []string
		go New(path).Run(t.Context(), func() {
			b, _ := os.ReadFile(path)
			seen = append(seen, string(b))
		})
		write("first", 3*period)
		write("", 3*period)
		write("sec", period)
		write("second", 5*period)
		if err := os.Remove(path); err != nil {
			t.Fatal(err)
		}
		time.Sleep(3 * period)
		synctest.Wait()
		write("second", 3*period)
		write("first", 3*period)
		if want := []string{"second", "first"}; !slices.Equal(seen, want) {
			t.Errorf("got %q, want %q", seen, want)
		}
	})
}

func TestByStatEachSettledChangeIsReportedOnceAndRemovalIsOne(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	w := NewByStat(path)
	for _, step := range []struct {
		name string
		do   func() error
	}{
		{"created", func() error { return os.WriteFile(path, nil, 0o600) }},
		{"written", func() error { return os.WriteFile(path, []byte("content"), 0o600) }},
		{"touched", func() error { return os.Chtimes(path, time.Time{}, time.Unix(1e9, 0)) }},
		{"removed", func() error { return os.Remove(path) }},
	} {
		if err := step.do(); err != nil {
			t.Fatal(err)
		}
		if got := []bool{w.Poll(), w.Poll(), w.Poll()}; !slices.Equal(got, []bool{false, true, false}) {
			t.Errorf("the file was %s, and three polls gave %v", step.name, got)
		}
	}
}
