package plugins

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
)

// readFiles returns the contents of a Spec's Files, by name.
func readFiles(paths map[string]string) (map[string][]byte, error) {
	if len(paths) > maxFiles {
		return nil, fmt.Errorf("it is given %d files, and the limit is %d", len(paths), maxFiles)
	}
	files := make(map[string][]byte, len(paths))
	for _, name := range slices.Sorted(maps.Keys(paths)) {
		content, err := readFile(paths[name], maxFileSize)
		if err != nil {
			return nil, fmt.Errorf("its file %q: %w", name, err)
		}
		files[name] = content
	}
	return files, nil
}

// readFile reads a regular file of at most limit bytes.
func readFile(path string, limit int64) ([]byte, error) {
	// Check before opening, which would block on a named pipe.
	if info, err := os.Stat(path); err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() {
		return nil, errors.New("it is not a file")
	} else if info.Size() > limit {
		return nil, fmt.Errorf("it has %d bytes, and the limit is %d MiB", info.Size(), limit>>20)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, limit))
}
