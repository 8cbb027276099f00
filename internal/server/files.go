package server

import (
	"context"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/pipeline/clip"
	"github.com/wmbridge/wmbridge/internal/pipeline/transcode"
)

// locate splits a name into a point with a directory and a path in that directory. It
// picks the innermost such point, and none if a point has exactly that name. The caller
// holds the mutex.
func (t *table) locate(name string) (*point, string) {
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

// FolderOf implements module.Points.
func (t *table) FolderOf(name string) (module.Point, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if p, _ := t.locate(name); p != nil {
		return p, true
	}
	return nil, false
}

// OpenFile implements module.Points.
func (t *table) OpenFile(name string, player bridge.Peer) (bridge.File, error) {
	file, _, err := t.openFile(name, player)
	return file, err
}

// OpenClip implements module.Points. The file gets the transcode settings of its point.
func (t *table) OpenClip(ctx context.Context, name string, player bridge.Peer) (module.Clip, error) {
	file, p, err := t.openFile(name, player)
	if err != nil {
		return nil, err
	}
	c, err := clip.Open(ctx, file, t.clipLimit, transcode.Options{
		Settings: p.Settings().Transcode, Engines: p.engines, Logger: t.log.With("point", name, "player", player),
	})
	if err != nil {
		return nil, err
	}
	return c, nil
}

// openFile returns a file and the point whose directory holds it.
func (t *table) openFile(name string, player bridge.Peer) (bridge.File, *point, error) {
	t.mu.Lock()
	p, path := t.locate(name)
	named := t.byName[bridge.FoldName(name)]
	t.mu.Unlock()
	switch {
	case p != nil:
		file, err := p.folder.Open(path, player)
		return file, p, err
	case named != nil && named.folder != nil:
		return nil, nil, module.ErrIsFolder
	}
	return nil, nil, bridge.ErrNoPoint
}
