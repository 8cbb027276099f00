package speechtest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/pcm"
)

// Direct returns what pocketsphinx_batch, with its own defaults, hears in the
// utterances, which are at Rate.
func Direct(t testing.TB, utterances ...[]int16) string {
	t.Helper()
	dir := t.TempDir()
	var names strings.Builder
	for i, samples := range utterances {
		if err := os.WriteFile(filepath.Join(dir, fmt.Sprint(i, ".raw")), pcm.Append(nil, samples), 0o600); err != nil {
			t.Fatal(err)
		}
		fmt.Fprintln(&names, i)
	}
	results := filepath.Join(dir, "results")
	testkit.Run(t, "pocketsphinx_batch", "-adcin", "yes", "-cepdir", dir, "-cepext", ".raw",
		"-ctl", testkit.WriteFile(t, "names", []byte(names.String())), "-hyp", results)
	lines, err := os.ReadFile(results)
	if err != nil {
		t.Fatal(err)
	}
	var heard []string
	for line := range strings.Lines(string(lines)) {
		text, _, _ := strings.Cut(line, "(")
		heard = append(heard, strings.Fields(text)...)
	}
	return strings.Join(heard, " ")
}
