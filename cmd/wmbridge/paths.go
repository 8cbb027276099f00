package main

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/config"
)

// pathWarnings names each file or folder to play that is not there, and each folder for
// recordings that can't be written to. Neither is an error, since it may be put right
// while the server runs.
func pathWarnings(c *config.Config) (warnings []string) {
	recorded := map[string]bool{c.PointDefaults.Record.Dir: true} // the recorder makes these
	for _, p := range c.Points {
		recorded[p.Record.Dir] = true
	}
	delete(recorded, "")
	for _, name := range slices.Sorted(maps.Keys(c.Points)) {
		p := c.Points[name]
		for _, path := range slices.Concat([]string{p.Directory}, p.Source, p.Fallback) {
			if path == "" || strings.Contains(path, "://") || recorded[path] {
				continue
			}
			if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
				warnings = append(warnings, fmt.Sprintf("point %q is to play %s, which does not exist", name, path))
			}
		}
	}
	for _, dir := range slices.Sorted(maps.Keys(recorded)) {
		if err := tryWriting(dir); err != nil {
			warnings = append(warnings, fmt.Sprintf("recordings are to go to %s, where this user can't write: %v", dir, errors.Unwrap(err)))
		}
	}
	return warnings
}

// tryWriting makes and removes a file in dir, or in the nearest folder above it that exists.
func tryWriting(dir string) error {
	file, err := os.CreateTemp(dir, ".wmbridge-check-")
	switch parent := filepath.Dir(dir); {
	case errors.Is(err, fs.ErrNotExist) && parent != dir:
		return tryWriting(parent)
	case err != nil:
		return err
	}
	file.Close()
	return os.Remove(file.Name())
}
