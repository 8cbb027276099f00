package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestEveryExampleAndSnippetOfSettingsLoads(t *testing.T) {
	parallel(t)
	files, _ := filepath.Glob("../examples/*.yaml")
	pages, _ := filepath.Glob("../docs/*/*.md")
	for _, page := range append(pages, "../README.md") {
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

func TestTheRelayExampleRelays(t *testing.T) {
	parallel(t)
	testkit.DependOnSources(t, "./examples/relay")
	relay := filepath.Join(t.TempDir(), "relay.exe")
	testkit.Run(t, "go", "build", "-o", relay, "../examples/relay")
	p := newProcess(t, relay, "-listen", "127.0.0.1:0").start(t)
	p.log.Await(t, "/live\n")
	url := regexp.MustCompile(`http://\S+`).FindString(p.log.String())
	newProcess(t, binary, "push", "--loop", clip(t), url).start(t)
	p.log.Await(t, "push started")
	out, err := command(t, "probe", url)
	if err != nil {
		t.Error(err)
	}
	requireText(t, out, "wmv2, 320x240")
}
