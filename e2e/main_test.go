// Package e2e tests the built binary, with real players where they are installed.
//
// The first tier covers each feature once, and must pass on a busy machine. Soak tests,
// the corpus of real files, the matrix of players, accuracy tests and slow variants form
// the second tier, whose files have the build tag "slow".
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

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
)

// binary is the wmbridge under test. It lacks the embedded engine, whose unpacking
// would cost each of several hundred starts half a second; see needsEmbedded.
var binary string

// fullBinary is built when a test first needs the embedded engine.
var fullBinary = sync.OnceValues(func() (string, error) { return build(filepath.Join(filepath.Dir(binary), "full"), "") })

func TestMain(m *testing.M) {
	flag.Parse()
	createPools()
	os.Exit(run(m))
}

func run(m *testing.M) int {
	dir, err := os.MkdirTemp("", "wmbridge-e2e")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	if binary, err = build(dir, "noembed"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return m.Run()
}

func build(dir, tags string) (string, error) {
	path := filepath.Join(dir, "wmbridge")
	if runtime.GOOS == "windows" {
		path += ".exe"
	}
	out, err := exec.Command("go", "build", "-o", path, "-tags="+tags, fmt.Sprintf("-race=%t", testkit.Race), "../cmd/wmbridge").CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("building wmbridge: %w\n%s", err, out)
	}
	return path, nil
}

// needsEmbedded skips a test of the embedded engine where that can't run, and else
// returns the binary that has it. A parallel test should have joined embeddedTests.
func needsEmbedded(t testing.TB) string {
	t.Helper()
	if !ffmpeg.HasEmbedded || testkit.Race {
		t.Skip("the embedded engine is not in this build, or would take minutes to compile under the race detector")
	}
	full, err := fullBinary()
	if err != nil {
		t.Fatal(err)
	}
	if out, err := embedded(t, "-version").CombinedOutput(); err != nil {
		t.Fatalf("compiling the embedded engine: %v\n%s", err, out)
	}
	return full
}

// embedded returns a command that runs the binary's own FFmpeg, from the cache
// that its servers use.
func embedded(t testing.TB, args string) *exec.Cmd {
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = filepath.Dir(binary)
	}
	full, _ := fullBinary() // needsEmbedded has checked it
	return exec.CommandContext(t.Context(), full, append([]string{"embedded-engine", filepath.Join(cache, "wmbridge", "engine")}, strings.Fields(args)...)...)
}
