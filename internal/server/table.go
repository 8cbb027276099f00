package server

import (
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/pipeline/clip"
	"github.com/wmbridge/wmbridge/internal/pipeline/snapshot"
	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/internal/store/pointstore"
)

// origin says where a point came from, which decides how long it lasts.
type origin string

const (
	fromSettings origin = "settings" // for as long as the settings list it
	fromTemplate origin = "template" // until a publisher asks for it to be destroyed
	fromPush     origin = "auto"     // until it is off the air and has no publisher
)

// table holds the points of a server. It implements module.Points.
type table struct {
	shared
	store     *pointstore.Store
	renderer  *snapshot.Renderer
	clipLimit *clip.Limit
	wg        sync.WaitGroup

	mu     sync.Mutex
	cfg    *resolvedConfig
	byName map[string]*point // by folded name
	closed bool
}

func newTable(cfg *resolvedConfig, s shared) *table {
	t := &table{
		shared: s, store: pointstore.Open(cfg.config.StateDir, s.log), renderer: snapshot.NewRenderer(),
		clipLimit: clip.NewLimit(cfg.config.Limits.FileTranscodes), byName: make(map[string]*point),
	}
	t.apply(cfg, &admin.Reload{})
	return t
}

func (t *table) resolved() *resolvedConfig {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.cfg
}

// Find implements module.Points.
func (t *table) Find(name string) (module.Point, error) {
	p, err := t.find(name)
	if err != nil {
		return nil, err
	}
	return p, nil
}

func (t *table) find(name string) (*point, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if p := t.byName[bridge.FoldName(name)]; p != nil {
		return p, nil
	}
	return nil, bridge.ErrNoPoint
}

// all returns the points, in the order of their names.
func (t *table) all() []*point {
	t.mu.Lock()
	defer t.mu.Unlock()
	list := make([]*point, 0, len(t.byName))
	for _, key := range slices.Sorted(maps.Keys(t.byName)) {
		list = append(list, t.byName[key])
	}
	return list
}

// checkRoom returns an error if the table is full. The caller holds the mutex.
func (t *table) checkRoom() error {
	if limit := t.cfg.config.Limits.Points; len(t.byName) >= limit {
		return fmt.Errorf("the server has its limit of %d points (limits.points)", limit)
	}
	return nil
}

// add starts a point. The caller holds the mutex.
func (t *table) add(name string, spec pointSpec, origin origin) *point {
	p := newPoint(name, spec, origin, t.shared)
	t.byName[bridge.FoldName(name)] = p
	return p
}

// remove takes p out of the table. The caller holds the mutex. The point is stopped in
// the background, since that may have to wait for a plugin or a reload.
func (t *table) remove(p *point) {
	key := bridge.FoldName(p.Name())
	if t.byName[key] != p {
		return
	}
	delete(t.byName, key)
	close(p.removed)
	t.wg.Go(p.stop)
}

func (t *table) close() {
	t.mu.Lock()
	t.closed = true
	for _, p := range t.byName {
		t.remove(p)
	}
	t.mu.Unlock()
	t.wg.Wait()
	t.store.Close()
}
