package config

import (
	"fmt"
	"strings"
	"testing"
)

func TestAllowListsAndPointsOfAUserSurviveADump(t *testing.T) {
	c := loadText(t, "allow: {push: [192.0.2.7, '2001:DB8::/32'], play: 10.0.0.0/8}\nusers: [{name: a, password: b, can: push, points: [x, y/z]}]")
	for _, c := range []*Config{c, loadText(t, dump(t, c))} {
		if got := fmt.Sprint(c.Allow, c.Users[0].Points); got != "{[192.0.2.7 2001:DB8::/32] [10.0.0.0/8] []} [x y/z]" {
			t.Errorf("got %s", got)
		}
	}
}

func TestDoubtfulNetworksAndPointsAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"allow: {push: [studio]}":                                  "allow.push[0]",
		"allow: {push: ['']}":                                      "allow.push",
		"allow: {push: ['fe80::1%eth0']}":                          "not an IP address",
		"allow: {play: [192.0.2.7/24]}":                            "write 192.0.2.0/24",
		"allow: {play: ['::ffff:192.0.2.7']}":                      "matches no peer",
		"users: [{name: a, password: b, can: push, points: [..]}]": "users[0].points[0]",
	} {
		if _, err := Load(Options{File: writeFile(t, text)}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
