// Package e2e tests the built binary, with real players where they are installed.
package e2e

import (
	"context"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/engine"
	"github.com/wmbridge/wmbridge/internal/testkit"
)

// binary is the wmbridge under test.
var binary string

func TestMain(m *testing.M) {
	engine.Main()
	// These tests mostly wait for real time to pass, so more run at once than
	// there are cores.
	if err := flag.Set("test.parallel", fmt.Sprint(max(runtime.NumCPU(), 6))); err != nil {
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
	if _, err := embedded(); err != nil {
		t.Fatal(err)
	}
}

// embedded compiles the engine into the user's cache once, for all servers.
var embedded = sync.OnceValues(func() (*engine.Engine, error) {
	finder := engine.NewFinder("", filepath.Dir(binary), slog.New(slog.DiscardHandler))
	defer finder.Close()
	return finder.Find(context.Background(), config.EngineEmbedded)
})

// long skips a test in short mode, and else runs it beside others.
func long(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("takes many seconds of real time")
	}
	t.Parallel()
}
