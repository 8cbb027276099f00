package config

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func loadPlugins(t *testing.T, list string) (*Config, string, error) {
	path := filepath.Join(t.TempDir(), "a.yaml")
	if err := os.WriteFile(path, []byte("points: {live: {plugins: "+list+"}}"), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := Load(Options{File: path})
	return c, filepath.Dir(path), err
}

func TestAPluginGetsItsSettingsAsTyped(t *testing.T) {
	c, dir, err := loadPlugins(t, `[{path: a.wasm, config: {pin: 007, words: [x, 1.0], a: {b: no}, rules: [{to: y}], api_key: hunter2}}, {path: b.wasm, config: {}}]`)
	if err != nil {
		t.Fatal(err)
	}
	got := c.Points["live"].Plugins[0]
	want := PluginConfig{"pin": "007", "words": "x\n1.0", "a.b": "no", "rules.0.to": "y", "api_key": "hunter2"}
	if !maps.Equal(got.Config, want) || got.Path != filepath.Join(dir, "a.wasm") || got.OnError != OnErrorBypass || got.TimeLimit != 50*time.Millisecond {
		t.Errorf("got %+v", got)
	}
	if text := dump(t, c); strings.Contains(text, "hunter2") || !strings.Contains(text, "pin: 007") {
		t.Errorf("the dump is %s", text)
	}
}

func TestMistakesInPluginsAreNamed(t *testing.T) {
	for list, want := range map[string]string{
		`[{config: {}}]`:                           "plugins[0].path",
		`[{path: a, on_eror: drop}]`:               "on_error",
		`[{path: a, on_error: ignore}]`:            "bypass",
		`[{path: a, config: [x]}]`:                 "key: value",
		`[{path: a, config: {a.b: 1, a: {b: 2}}}]`: "is set twice",
	} {
		if _, _, err := loadPlugins(t, list); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %s", list, err, want)
		}
	}
}

func TestAPluginsFilesAreRelativeToTheSettingsFile(t *testing.T) {
	c := loadText(t, "point_defaults: {plugins: [{path: a.wasm, files: {logo.small: art/logo.png}}]}\npoints: {live: {}}")
	got := c.Points["live"].Plugins[0]
	if want := (PluginFiles{"logo.small": filepath.Join(filepath.Dir(got.Path), "art", "logo.png")}); !maps.Equal(got.Files, want) {
		t.Errorf("got %v, want %v", got.Files, want)
	}
}
