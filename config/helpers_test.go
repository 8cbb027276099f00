package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func writeFile(t testing.TB, text string) string {
	t.Helper()
	name := filepath.Join(t.TempDir(), "s.yaml")
	if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return name
}

func mustLoad(t *testing.T, o Options) *Config {
	t.Helper()
	c, err := Load(o)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func loadText(t *testing.T, text string) *Config {
	t.Helper()
	return mustLoad(t, Options{File: writeFile(t, text)})
}

// refusal gives Load's error, with the file's folder left out.
func refusal(t *testing.T, o Options) string {
	t.Helper()
	_, err := Load(o)
	if err == nil {
		t.Fatal("the settings were accepted")
	}
	if o.File == "" {
		return err.Error()
	}
	return strings.ReplaceAll(err.Error(), o.File, filepath.Base(o.File))
}

func wantParts(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Errorf("%q is missing from:\n%s", part, got)
		}
	}
}

// set makes flags from KEY=VALUE pairs.
func set(pairs ...string) []Override {
	var flags []Override
	for _, pair := range pairs {
		k, v, _ := strings.Cut(pair, "=")
		flags = append(flags, Override{"--set", k, v})
	}
	return flags
}
