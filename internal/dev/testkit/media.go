package testkit

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Make has ffmpeg write an ASF file, and returns its path. Args is split at spaces.
func Make(t testing.TB, args string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "made.asf")
	Run(t, "ffmpeg", append(strings.Fields("-v error -nostdin "+args), "-f", "asf", path)...)
	return path
}

// WriteFile writes a temporary file, and returns its path.
func WriteFile(t testing.TB, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
