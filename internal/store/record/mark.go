package record

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/wmbridge/wmbridge/internal/lib/filelock"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const markName = "wmbridge/Recording"

var errForeign = errors.New("not a file of the recorder")

// mark returns the text that identifies a file as a recording. It names the file and its
// folder, so it does not match in a copy, or in another file that inherited the metadata.
func mark(h *asf.Header, path string) string {
	return fmt.Sprintf("1 %s %s %s", h.File.ID, folderHash(filepath.Base(filepath.Dir(path))), filepath.Base(path))
}

// setMark replaces any mark that came with the stream.
func setMark(h *asf.Header, path string) {
	others := slices.DeleteFunc(slices.Clone(h.Attributes), func(a asf.Attribute) bool { return a.Name == markName })
	h.Attributes = slices.Insert(others, 0, asf.TextAttribute(markName, mark(h, path)))
}

// readOwn starts to read a file that was just opened, or returns errForeign.
func readOwn(handle *os.File) (*asf.Reader, error) {
	reader, err := asf.NewReader(handle)
	if _, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, err
	} else if err != nil {
		return nil, errForeign
	}
	want := mark(reader.Header(), handle.Name())
	if !slices.ContainsFunc(reader.Header().Attributes, func(a asf.Attribute) bool { return a.Name == markName && a.String() == want }) {
		return nil, errForeign
	}
	return reader, nil
}

// inspect reports whether a file is finished, or returns errForeign.
func inspect(path string) (finished bool, err error) {
	handle, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer handle.Close()
	reader, err := readOwn(handle)
	if err != nil {
		return false, err
	}
	return !reader.Header().File.Broadcast, nil
}

// openLocked opens and locks a file that inspect has accepted, or returns
// filelock.ErrLocked.
func openLocked(path string) (*os.File, error) {
	handle, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	if err := filelock.TryLock(handle); err != nil {
		_ = handle.Close() // nothing was written
		return nil, err
	}
	return handle, nil
}

// candidates lists the plain files in folder that are named like recordings,
// oldest first.
func candidates(folder string) ([]fs.DirEntry, error) {
	entries, err := os.ReadDir(folder)
	return slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return !e.Type().IsRegular() || !isFileName(e.Name()) }), err
}

// worthLogging reports whether err is a real failure, and not just a reason to leave a file
// alone.
func worthLogging(err error) bool {
	return err != nil && !errors.Is(err, errForeign) && !errors.Is(err, filelock.ErrLocked) && !errors.Is(err, fs.ErrNotExist)
}
