package pointstore

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/filelock"
)

const (
	fileName = "points.json"
	version  = 1
	maxSize  = 16 << 20

	// lockName is the file that servers lock while they update fileName, which can't be
	// locked itself since it is replaced. It is empty, and is never removed.
	lockName    = "points.lock"
	lockTimeout = 2 * time.Second
	lockPoll    = 5 * time.Millisecond
)

type document struct {
	Version int     `json:"version"`
	Points  []Point `json:"points"`
}

// lock waits for any other server to finish its update of the file in dir.
func lock(dir string, flag int) (unlock func(), err error) {
	f, err := os.OpenFile(filepath.Join(dir, lockName), os.O_RDWR|flag, 0o666)
	if err != nil {
		return nil, err
	}
	// Any other error means a file system without locks, where a merge is still better
	// than no update.
	for began := time.Now(); errors.Is(filelock.TryLock(f), filelock.ErrLocked); time.Sleep(lockPoll) {
		if time.Since(began) > lockTimeout {
			f.Close()
			return nil, fmt.Errorf("another server has held %s for %v", lockName, lockTimeout)
		}
	}
	return func() {
		filelock.Unlock(f)
		f.Close()
	}, nil
}

// load returns the points in the file at path, or none if there is no file.
func load(path string) (table, error) {
	// Take the lock because Windows can't open a file while it is being replaced. If the lock
	// can't be had, read anyway.
	if unlock, err := lock(filepath.Dir(path), 0); err == nil {
		defer unlock()
	}
	points, err := read(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return points, err
}

// update applies the changes from before to after to the file at path, and keeps the changes
// of other servers. A file that can't be read is left as it is.
func update(path string, before, after table) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	unlock, err := lock(filepath.Dir(path), os.O_CREATE)
	if err != nil {
		return err
	}
	defer unlock()
	stored, err := read(path)
	if errors.Is(err, fs.ErrNotExist) {
		return replace(path, after)
	} else if err != nil {
		return err
	}
	stored.merge(before, after)
	return replace(path, stored)
}

func read(path string) (table, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	var d document
	// An editor may have added a byte order mark.
	err = json.NewDecoder(transform.NewReader(io.LimitReader(f, maxSize), unicode.BOMOverride(transform.Nop))).Decode(&d)
	switch {
	case d.Version > version:
		return nil, fmt.Errorf("it has version %d, from a newer wmbridge", d.Version)
	case err != nil:
		return nil, err
	case d.Version < 1:
		return nil, errors.New("it has no version")
	}
	points := make(table)
	for _, p := range d.Points {
		if p.Name, err = bridge.CleanName(p.Name); err != nil {
			return nil, err
		}
		points[bridge.FoldName(p.Name)] = p
	}
	return points, nil
}

// replace writes the file atomically, so a crash leaves either the old file or the new one.
func replace(path string, points table) error {
	text, err := json.MarshalIndent(document{Version: version, Points: points.sorted()}, "", "  ")
	if err != nil {
		return err
	} else if len(text) >= maxSize {
		return fmt.Errorf("the file would be larger than the limit of %d bytes", maxSize)
	}
	f, err := os.CreateTemp(filepath.Dir(path), fileName+".*")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.Write(append(text, '\n'))
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}
