package record

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/wmbridge/wmbridge/internal/lib/filelock"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

// On Unix, writes to a file that has been deleted or moved still succeed. But the file can
// be read for as long as it is open, so it is copied back to its path.

var (
	errVanished  = errors.New("the file or its folder was deleted or moved while it was being recorded")
	errTruncated = errors.New("another program has cut the file short while it was being recorded")
)

// verify returns errVanished or errTruncated if another program has tampered with f.
func (f *file) verify() error {
	open, err := f.handle.Stat()
	if err != nil {
		return err
	}
	switch named, err := os.Stat(f.path); {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR), err == nil && !os.SameFile(open, named):
		return errVanished
	case open.Size() < f.size:
		return errTruncated
	}
	return nil // also if the path can't be looked at, which proves nothing
}

// restore copies a file that has vanished back to its path, and goes on with the copy.
// If another file has taken that path, the copy gets a new name.
func (f *file) restore() error {
	if err := os.MkdirAll(filepath.Dir(f.path), 0o755); err != nil {
		return err
	}
	handle, err := createExclusive(f.path)
	if errors.Is(err, fs.ErrExist) {
		handle, err = f.store.createNext()
	}
	if err != nil {
		return err
	}
	_ = filelock.TryLock(handle) // as for a new file
	header := *f.header
	setMark(&header, handle.Name())
	if err := f.copyTo(handle, &header); err != nil {
		unlockAndClose(handle)
		_ = os.Remove(handle.Name()) // the first error says more
		return err
	}
	unlockAndClose(f.handle)
	f.handle, f.path, f.header = handle, handle.Name(), &header
	return nil
}

// copyTo writes f to a new file, under a header of the same length.
func (f *file) copyTo(handle *os.File, header *asf.Header) error {
	raw, err := header.MarshalBinary()
	if err != nil {
		return err
	}
	if _, err := handle.Write(raw); err != nil {
		return err
	}
	_, err = io.Copy(handle, io.NewSectionReader(f.handle, int64(len(raw)), f.size-int64(len(raw))))
	return err
}

// check detects whether another program has tampered with f, saves what it can, and reports
// that to the store. An error means that f has vanished and has not been restored.
func (f *file) check() error {
	path, found := f.path, f.verify()
	switch {
	case errors.Is(found, errVanished):
		if err := f.restore(); err != nil {
			return fmt.Errorf("%w, and can't be restored: %w", found, err)
		}
		f.store.mishap(fmt.Errorf("%w; it has been restored", found), path)
	case errors.Is(found, errTruncated) && !f.ending:
		f.store.mishap(found, path)
	default:
		return nil
	}
	f.ending = true
	return nil
}
