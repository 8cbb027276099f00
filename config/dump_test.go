package config

import (
	"encoding/json"
	"fmt"
	"log/slog"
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
