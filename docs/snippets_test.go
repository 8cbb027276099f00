package docs_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestEveryExampleAndSnippetOfSettingsLoads(t *testing.T) {
	t.Parallel()
	files, _ := filepath.Glob("../examples/*.yaml")
	pages, _ := filepath.Glob("../docs/*/*.md")
	readmes, _ := filepath.Glob("../examples/plugins/*/README.md")
	for _, page := range slices.Concat(pages, readmes, []string{"../README.md"}) {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		for _, m := range regexp.MustCompile("(?s)```yaml\r?\n(.*?)```").FindAllSubmatch(text, -1) {
			files = append(files, testkit.WriteFile(t, filepath.Base(page)+".yaml", m[1]))
		}
	}
	if len(files) < 3 {
		t.Errorf("found only %v", files)
	}
	for _, file := range files {
		if _, err := config.Load(config.Options{File: file}); err != nil {
			t.Error(err)
		}
	}
}
