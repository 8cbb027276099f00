// Package e2e tests the built binary, with real players where they are installed.
package e2e

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/wmbridge/wmbridge/internal/engine"
	"github.com/wmbridge/wmbridge/internal/testkit"
)

// binary is the wmbridge under test.
var binary string

func TestMain(m *testing.M) {
	// These tests mostly wait for real time to pass, so more run at once than
	// there are cores.
	if err := flag.Set("test.parallel", fmt.Sprint(max(runtime.NumCPU(), 5))); err != nil {
		panic(err)
	}
	os.Exit(run(m))
}

func run(m *testing.M) int {
	dir, err := os.MkdirTemp("", "wmbridge-e2e")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	binary = filepath.Join(dir, "wmbridge")
	if runtime.GOOS == "windows" {
		binary += ".exe"
	}
	args := []string{"build", "-o", binary, fmt.Sprintf("-race=%t", testkit.Race)}
	if !engine.HasEmbedded {
		args = append(args, "-tags", "noembed")
	}
	if out, err := exec.Command("go", append(args, "../cmd/wmbridge")...).CombinedOutput(); err != nil {
		fmt.Fprintf(os.Stderr, "building wmbridge: %v\n%s", err, out)
		return 1
	}
	return m.Run()
}

// needsEmbedded skips a test of the embedded engine where that can't run.
func needsEmbedded(t testing.TB) {
	t.Helper()
	if !engine.HasEmbedded || testkit.Race {
		t.Skip("the embedded engine is not in this build, or would take minutes to compile under the race detector")
	}
	// Starting it takes a core for a second, three times a point.
	embeddedTurn.Lock()
	t.Cleanup(embeddedTurn.Unlock)
	if out, err := embedded(t, "-version").CombinedOutput(); err != nil {
		t.Fatalf("compiling the embedded engine: %v\n%s", err, out)
	}
}

var embeddedTurn sync.Mutex

// embedded returns a command that runs the binary's own FFmpeg, from the cache
// that its servers use.
func embedded(t testing.TB, args string) *exec.Cmd {
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = filepath.Dir(binary)
	}
	return exec.CommandContext(t.Context(), binary, append([]string{"embedded-engine", filepath.Join(cache, "wmbridge", "engine")}, strings.Fields(args)...)...)
}

// long skips a test in short mode, and else runs it beside others.
func long(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("takes many seconds of real time")
	}
	t.Parallel()
}
