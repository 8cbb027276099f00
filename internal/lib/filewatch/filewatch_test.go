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
