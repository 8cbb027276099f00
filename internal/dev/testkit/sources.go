package testkit

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Root returns the top folder of the checkout.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatal("no go.mod above the working folder")
	return ""
}

// sourceListing makes "go list" print the folder and source files of each package in our module.
const sourceListing = `{{if and .Module .Module.Main}}{{.Dir}}
{{range .GoFiles}}{{$.Dir}}/{{.}}
{{end}}{{range .IgnoredGoFiles}}{{$.Dir}}/{{.}}
{{end}}{{range .EmbedFiles}}{{$.Dir}}/{{.}}
{{end}}{{end}}`

// DependOnSources makes "go test" discard its cached result when a source of one of the
// packages changes, or a source of anything that they import. A test needs this if a
// child process builds those packages, because the cache tracks only the files that the
// test process itself opens or stats. Packages are paths from the top of the checkout,
// such as "./cmd/wmbridge".
func DependOnSources(t testing.TB, packages ...string) {
	t.Helper()
	root := Root(t)
	listing := Run(t, "go", append([]string{"list", "-C", root, "-deps", "-f", sourceListing}, packages...)...)
	for line := range strings.Lines(string(listing)) {
		// A folder's modification time reveals a new source file. The top folder is left
		// out, since its time also changes with the README and with each "go build".
		path := filepath.Clean(strings.TrimSpace(line))
		if path == root || path == "." || strings.HasSuffix(path, "_test.go") {
			continue
		}
		if _, err := os.Stat(path); err != nil {
			t.Fatal(err)
		}
	}
}
