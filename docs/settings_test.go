package docs_test

import (
	"path"
	"path/filepath"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func load(t *testing.T, what, file string) {
	t.Helper()
	if c, err := config.Load(config.Options{File: file}); err != nil {
		t.Errorf("%s: %v", what, err)
	} else if len(c.Warnings) > 0 {
		t.Errorf("%s: %q", what, c.Warnings)
	}
}

func TestEverySnippetOfSettingsLoads(t *testing.T) {
	loaded := 0
	for name, page := range files(t, ".md") {
		for _, snippet := range matches("(?s)```yaml\n(.*?)```", page) {
			load(t, name+" has\n"+snippet, testkit.WriteFile(t, "wmbridge.yaml", []byte(snippet)))
			loaded++
		}
	}
	if loaded == 0 {
		t.Error("no page has settings")
	}
}

func TestEveryExampleOfSettingsLoads(t *testing.T) {
	for name := range files(t, ".yaml") {
		if path.Base(name) != "openapi.yaml" && !strings.Contains(name, "testdata") {
			load(t, name, filepath.Join("..", name))
		}
	}
}
