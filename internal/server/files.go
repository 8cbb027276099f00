package server

import (
	"errors"
	"fmt"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
)

var (
	errIsFolder     = fmt.Errorf("%w: this one is a folder, so add the name of a file in it", bridge.ErrNoPoint)
	errPushToFolder = errors.New("the name belongs to a point with a directory, which takes no push")
)

// locate returns the point with a directory that name is in, and the path within
// that. A point of the very name comes first, and then the nearest folder. The
// caller holds the mutex.
func (t *points) locate(name string) (*point, string) {
	if t.byName[bridge.FoldName(name)] != nil {
		return nil, ""
	}
	for i := strings.LastIndexByte(name, '/'); i > 0; i = strings.LastIndexByte(name[:i], '/') {
		if p := t.byName[bridge.FoldName(name[:i])]; p != nil && p.folder != nil {
			return p, name[i+1:]
		}
	}
	return nil, ""
}

// folderOf returns the point whose directory would have the file, or nil.
func (t *points) folderOf(name string) *point {
	t.mu.Lock()
	defer t.mu.Unlock()
	p, _ := t.locate(name)
	return p
}

// file is the bridge.FileOpener.
func (t *points) file(name string, player bridge.Peer) (bridge.File, error) {
	file, _, err := t.fileAndFolder(name, player)
	return file, err
}

// fileAndFolder also returns the point whose directory would have the file, if any.
func (t *points) fileAndFolder(name string, player bridge.Peer) (bridge.File, *point, error) {
	t.mu.Lock()
	p, path := t.locate(name)
	named := t.byName[bridge.FoldName(name)]
	t.mu.Unlock()
	switch {
	case p != nil:
		file, err := p.folder.Open(path, player)
		return file, p, err
	case named != nil && named.folder != nil:
		return nil, nil, errIsFolder
	}
	return nil, nil, bridge.ErrNoPoint
}

// folderGate is an auth.Granter that gives a file the rights of its point.
type folderGate struct {
	points *points
	next   *auth.Gate
}

func (g folderGate) Admit(r bridge.Request) error {
	_, err := g.Grant(r)
	return err
}

func (g folderGate) Grant(r bridge.Request) (auth.Grant, error) {
	if p := g.points.folderOf(r.Point); p != nil {
		r.Point = p.Name()
	}
	return g.next.Grant(r)
}
