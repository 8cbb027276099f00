// Package cachedir chooses the folder in which compiled code is cached.
package cachedir

import (
	"errors"
	"os"
	"path/filepath"
)

// Find returns a private, writable folder called name, in the user's cache folder or else
// under stateDir. The code in it is executed, so a shared temporary folder would be
// unsafe.
func Find(name, stateDir string) (string, error) {
	if base, err := os.UserCacheDir(); err == nil {
		if dir := filepath.Join(base, "wmbridge", name); prepare(dir) == nil {
			return dir, nil
		}
	}
	dir := filepath.Join(stateDir, name)
	return dir, prepare(dir)
}

func prepare(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	probe, err := os.CreateTemp(dir, "probe")
	if err != nil {
		return err
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}
