package config

import (
	"strings"
	"testing"
)

func TestAFileIsTakenUpToEachLimit(t *testing.T) {
	for want, text := range map[string]func(over int) string{
		"limit of 1 MiB": func(over int) string { return strings.Repeat("#", 1<<20+over) },
		"limit of 16": func(over int) string {
			return "log: " + strings.Repeat("{<<: ", 16+over) + "{level: warn}" + strings.Repeat("}", 16+over)
		},
	} {
		loadText(t, text(0))
		wantParts(t, refusal(t, Options{File: writeFile(t, text(1))}), want)
	}
}
