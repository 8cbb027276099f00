package config

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

func readDocs(t testing.TB) string {
	t.Helper()
	data, err := os.ReadFile("../docs/reference/settings.md")
	if err != nil {
		t.Fatal(err)
	}
	return lineEnds.Replace(string(data))
}

func docSnippets(t testing.TB) []string {
	var snippets []string
	for _, m := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(readDocs(t), -1) {
		snippets = append(snippets, m[1])
	}
	return snippets
}

func TestDocsGiveEveryKeyAndItsDefault(t *testing.T) {
	docs := readDocs(t)
	for _, k := range configField.keys(nil, nil) {
		if k.shape() == section || k.shape() == named {
			continue
		}
		name := strings.NewReplacer(defaultsKey+".", "", "[0]", "[]").Replace(k.path.String())
		row := "| `" + name + "` |"
		if value, ok := k.tag.Lookup("default"); ok {
			row += " `" + value + "` |"
		}
		if !strings.Contains(docs, row) {
			t.Errorf("docs/reference/settings.md has no row that starts %s", row)
		}
	}
}

func TestDocsExamplesLoad(t *testing.T) {
	snippets := docSnippets(t)
	if len(snippets) == 0 {
		t.Fatal("docs/reference/settings.md has no YAML example")
	}
	for _, snippet := range snippets {
		if c := loadText(t, snippet); c.Warnings != nil {
			t.Errorf("warnings %q from:\n%s", c.Warnings, snippet)
		}
	}
}
