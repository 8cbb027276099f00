package config

import (
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/lib/auth/passhash"
)

func TestPasswordHashIsCheckedAndNeverShown(t *testing.T) {
	hash := passhash.New("a", "b").Text()
	digits := hash[12:24]
	if got := dump(t, loadText(t, "users: [{name: a, can: push, password_hash: "+hash+"}]")); strings.Contains(got, digits) {
		t.Errorf("the dump is %s", got)
	}
	for user, want := range map[string]string{
		"name: A, password_hash: " + hash:              "users[0].password_hash: was made for another name",
		"name: a, password_hash: " + hash[:40]:         "users[0].password_hash: is not what",
		"name: a, password: b, password_hash: " + hash: "keep only one of the two",
		"name: a, password_hash:" + hash:               "users[0]",
		"name: a, pasword_hash: " + hash:               "users[0]",
	} {
		_, err := Load(Options{File: writeFile(t, "users: [{can: push, "+user+"}]")})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), digits) {
			t.Errorf("%s: got %v, want %q", user, err, want)
		}
	}
}
