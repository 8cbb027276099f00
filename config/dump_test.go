package config

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
)

func dump(t testing.TB, c *Config) string {
	t.Helper()
	var b strings.Builder
	if err := c.Dump(&b); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func dumpShort(t testing.TB, c *Config, dir string) string {
	t.Helper()
	var b strings.Builder
	if err := c.DumpShort(&b, dir); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestDumpShortHasOnlyWhatDiffers(t *testing.T) {
	file := writeFile(t, `
listen: {http: 8080, rtsp: 554}
users: [{name: a, password: hunter2, can: push}]
point_defaults: {linger: 120, record: {keep: 720h, max_size: 500 GB}}
points: {a: {linger: 2m}, b: {linger: 30s, source: 'mmsh://a:hunter2@b/c'}}`)
	const want = `listen:
  rtsp: 554
users:
  - name: a
    password: (hidden)
    can: [push]
point_defaults:
  linger: 2min
  record:
    keep: 30d
    max_size: 500GB
points:
  a: {}
  b:
    linger: 30s
    source: ['mmsh://hidden@b/c']
`
	if got := dumpShort(t, mustLoad(t, Options{File: file}), filepath.Dir(file)); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestDumpHidesTheLoginOfAURLThatWasGivenAsAPath(t *testing.T) {
	if got := dump(t, loadText(t, "state_dir: 'smb://a:hunter2@nas/state'")); strings.Contains(got, "hunter2") {
		t.Errorf("the password shows in:\n%s", got)
	}
}

func TestDumpHidesPasswordsAndUserInfo(t *testing.T) {
	got := dump(t, loadText(t, "users: [{name: a, password: hunter2, can: push}]\npoints: {a: {redirect: 'http://hunter2:hunter2@b/c'}}"))
	wantParts(t, got, "password: (hidden)", "redirect: http://hidden@b/c")
	if strings.Contains(got, "hunter2") {
		t.Errorf("a secret shows in:\n%s", got)
	}
}

func TestSecretPrintsHidden(t *testing.T) {
	u := User{Name: "a", Password: "hunter2"}
	var b strings.Builder
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%d"} {
		fmt.Fprintf(&b, verb, u)
	}
	if err := json.NewEncoder(&b).Encode(u); err != nil {
		t.Fatal(err)
	}
	slog.New(slog.NewTextHandler(&b, nil)).Info("", "user", u, "password", u.Password)
	slog.New(slog.NewJSONHandler(&b, nil)).Info("", "user", u, "password", u.Password)
	if strings.Contains(b.String(), "hunter2") {
		t.Errorf("the password shows in:\n%s", &b)
	}
}
