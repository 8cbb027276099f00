// Package library opens the files of a point's directory for players.
package library

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// extensions are those of the files that are served.
var extensions = []string{".asf", ".wmv", ".wma", ".wm"}

// errNoFile is the one error for any name that can't be served, so that a player can't tell
// what else is on the disk.
var errNoFile = fmt.Errorf("%w: its folder has no such Windows Media file", bridge.ErrNoPoint)

// Folder is a directory of files. It is safe for concurrent use.
type Folder struct {
	dir   string
	names nameCache

	mu   sync.Mutex
	open map[*file]bool
}

// New returns the folder at dir, which need not exist yet.
func New(dir string) *Folder { return &Folder{dir: dir, open: make(map[*file]bool)} }

// Open opens the file at a slash-separated path, which matches in any letter case. Neither
// the path nor a symbolic link can lead out of the folder.
func (f *Folder) Open(name string, player bridge.Peer) (bridge.File, error) {
	hidden := strings.HasPrefix(name, ".") || strings.Contains(name, "/.")
	// On Windows a backslash is a separator, and a colon names a drive or a stream.
	_, notLocal := filepath.Localize(name)
	if hidden || notLocal != nil || !slices.Contains(extensions, strings.ToLower(path.Ext(name))) {
		return nil, errNoFile
	}
	root, err := os.OpenRoot(f.dir)
	if err != nil {
		return nil, fmt.Errorf("the point's directory can't be opened: %w", withoutPath(err))
	}
	defer root.Close()
	found, info := f.resolve(root, name)
	if info == nil || !info.Mode().IsRegular() { // opening a pipe would wait for ever
		return nil, errNoFile
	}
	handle, err := root.Open(found)
	if err != nil {
		return nil, fmt.Errorf("the file can't be opened: %w", withoutPath(err))
	}
	opened := &file{handle: handle, size: info.Size(), folder: f, Playing: Playing{Name: found, Peer: player, Since: time.Now()}}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.open[opened] = true
	return opened, nil
}

// withoutPath removes the server's path from an error, so that players don't see it.
func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// resolve returns name as it is spelled on the disk, and a nil info if it is not there.
func (f *Folder) resolve(root *os.Root, name string) (found string, info fs.FileInfo) {
	for segment := range strings.SplitSeq(name, "/") {
		next := path.Join(found, segment)
		var err error
		if info, err = root.Stat(next); errors.Is(err, fs.ErrNotExist) {
			next = path.Join(found, f.names.findFolded(root, found, segment))
			info, err = root.Stat(next)
		}
		if err != nil {
			return "", nil
		}
		found = next
	}
	return found, info
}

// Playing is a file that a player has open.
type Playing struct {
	Name  string
	Peer  bridge.Peer
	Since time.Time
}

// Players lists the open files, oldest first.
func (f *Folder) Players() []Playing {
	var list []Playing
	for _, file := range f.files() {
		list = append(list, file.Playing)
	}
	slices.SortFunc(list, func(a, b Playing) int { return a.Since.Compare(b.Since) })
	return list
}

// Close closes the files that are open, so that their players' next reads fail.
func (f *Folder) Close() {
	for _, file := range f.files() {
		file.Close()
	}
}

func (f *Folder) files() []*file {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Collect(maps.Keys(f.open))
}

type file struct {
	Playing
	handle *os.File
	size   int64
	folder *Folder
}

func (f *file) Size() int64 { return f.size }

func (f *file) ReadAt(b []byte, offset int64) (int, error) {
	n, err := f.handle.ReadAt(b, offset)
	return n, withoutPath(err)
}

func (f *file) Close() error {
	f.folder.mu.Lock()
	delete(f.folder.open, f)
	f.folder.mu.Unlock()
	return withoutPath(f.handle.Close())
}
