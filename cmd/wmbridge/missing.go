package main

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/config"
)

// missingMedia returns a warning for each file or folder to play that is not there.
// That is no error, since it may come while the server runs.
func missingMedia(c *config.Config) (warnings []string) {
	recorded := []string{c.PointDefaults.Record.Dir} // the recorder makes these
	for _, p := range c.Points {
		recorded = append(recorded, p.Record.Dir)
	}
	for _, name := range slices.Sorted(maps.Keys(c.Points)) {
		p := c.Points[name]
		for _, path := range slices.Concat([]string{p.Directory}, p.Source, p.Fallback) {
			if path == "" || strings.Contains(path, "://") || slices.Contains(recorded, path) {
				continue
			}
			if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
				warnings = append(warnings, fmt.Sprintf("point %q is to play %s, which does not exist", name, path))
			}
		}
	}
	return warnings
}
