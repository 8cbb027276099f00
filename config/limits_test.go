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
		"limit of 100000": func(over int) string { // 15 are spent on the way to the list.
			return "points: {live: {plugins: [{path: a.wasm, config: {k: [" + strings.Repeat("a,", 100_000-15+over) + "]}}]}}"
		},
	} {
		loadText(t, text(0))
		wantParts(t, refusal(t, Options{File: writeFile(t, text(1))}), want)
	}
}
