package main

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

func TestOnlyASkipForWantOfTheSharedFolderIsAccepted(t *testing.T) {
	ended := func(action, output string) []event {
		return []event{{"output", "p", "TestA", output}, {action, "p", "TestA", ""}}
	}
	for name, c := range map[string]struct {
		events []event
		ok     bool
		shown  string
	}{
		"a pass":       {ended("pass", "chatter"), true, "1 tests and subtests passed"},
		"a failure":    {ended("fail", "got 1, want 2"), false, "got 1, want 2"},
		"no ../shared": {ended("skip", testkit.NoSharedFolder), true, "no folder ../shared:\n\tp TestA"},
		"another skip": {ended("skip", "needs vlc"), false, "needs vlc"},
		"a timeout":    {[]event{{"output", "p", "TestA", "panic: test timed out"}, {"fail", "p", "", ""}}, false, "timed out"},
		"a bad build":  {[]event{{"build-output", "", "", "undefined: x"}, {"fail", "p", "", ""}}, false, "undefined: x"},
		"no tests":     {[]event{{"skip", "p", "", ""}}, false, "0 tests"},
	} {
		t.Run(name, func(t *testing.T) {
			var in, out bytes.Buffer
			for _, e := range c.events {
				if err := json.NewEncoder(&in).Encode(e); err != nil {
					t.Fatal(err)
				}
			}
			err := report(&in, &out)
			if (err == nil) != c.ok || !strings.Contains(out.String(), c.shown) || strings.Contains(out.String(), "chatter") {
				t.Errorf("it returns %v, and prints:\n%s", err, &out)
			}
		})
	}
}
