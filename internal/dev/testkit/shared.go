package testkit

import (
	"os"
	"path/filepath"
	"testing"
)

// NoSharedFolder is the reason that a test gives when it skips because the checkout has
// no folder "shared" beside it. CI accepts no other skip.
const NoSharedFolder = "needs the folder ../shared"

// Shared returns the path of a file in the folder "shared" beside the checkout. It skips
// the test if there is no such folder, even in CI, since the files are not ours to publish.
func Shared(t testing.TB, name string) string {
	t.Helper()
	folder := filepath.Join(Root(t), "..", "shared")
	if _, err := os.Stat(folder); err != nil {
		t.Skip(NoSharedFolder)
	}
	path := filepath.Join(folder, filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		Missing(t, "../shared/"+name)
	}
	return path
}

// ReadShared returns the content of a file in "shared".
func ReadShared(t testing.TB, name string) []byte {
	t.Helper()
	b, err := os.ReadFile(Shared(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// Corpus returns the paths of the real Windows Media files.
func Corpus(t testing.TB) []string {
	t.Helper()
	var paths []string
	for _, pattern := range []string{"*.wm[av]", "*.asf"} {
		found, err := filepath.Glob(filepath.Join(Shared(t, "asf"), pattern))
		if err != nil || len(found) == 0 {
			t.Fatalf("no %s in the corpus (%v)", pattern, err)
		}
		paths = append(paths, found...)
	}
	return paths
}
