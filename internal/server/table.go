package server

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/pipeline/snapshot"
	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/internal/store/pointstore"
	"github.com/wmbridge/wmbridge/wmhttp/push"
)

// origin says where a point came from, which decides how long it lasts.
type origin string

const (
	fromSettings origin = "settings" // for as long as the server runs
	fromTemplate origin = "template" // until an encoder asks for AutoDestroy
	fromPush     origin = "auto"     // until it is off the air, with no encoder
)

// points is the table of points.
type points struct {
	services
	store    *pointstore.Store
	renderer *snapshot.Renderer
	wg       sync.WaitGroup

	mu     sync.Mutex
	menu   *menu
	byName map[string]*point // folded
}

func newPoints(m *menu, s services) *points {
	t := &points{services: s, store: pointstore.Open(m.config.StateDir, s.log), renderer: snapshot.NewRenderer(), byName: make(map[string]*point)}
	t.apply(m, &admin.Reload{})
	return t
}

func (t *points) currentMenu() *menu {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.menu
}

// all returns the points, in the order of their names.
func (t *points) all() []*point {
	t.mu.Lock()
	defer t.mu.Unlock()
	list := make([]*point, 0, len(t.byName))
	for _, key := range slices.Sorted(maps.Keys(t.byName)) {
		list = append(list, t.byName[key])
	}
	return list
}

func (t *points) checkRoom() error {
	if limit := t.menu.config.Limits.Points; len(t.byName) >= limit {
		return fmt.Errorf("the server has its limit of %d points (limits.points)", limit)
	}
	return nil
}

func (t *points) add(name string, recipe recipe, origin origin) *point {
	p := newPoint(name, recipe, origin, t.services)
	t.byName[bridge.FoldName(name)] = p
	return p
}

// remove takes p out of the table, whose mutex the caller holds. Closing it may have to
// wait for a plugin or a reload, so that is done in the background.
func (t *points) remove(p *point) {
	key := bridge.FoldName(p.Name())
	if t.byName[key] != p {
		return
	}
	delete(t.byName, key)
	close(p.removed)
	t.wg.Go(p.stop)
}

func (t *points) close() {
	t.mu.Lock()
	for _, p := range t.byName {
		t.remove(p)
	}
	t.mu.Unlock()
	t.wg.Wait()
	t.store.Close()
}

// Open finds or makes the point of an encoder.
func (t *points) Open(setup push.Setup) (*bridge.Point, func(bool), error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	p := t.byName[bridge.FoldName(setup.Point)]
	if within, _ := t.locate(setup.Point); within != nil || p != nil && p.folder != nil {
		return nil, nil, errPushToFolder
	}
	if p == nil {
		var err error
		if p, err = t.create(setup); err != nil {
			return nil, nil, err
		}
	}
	settings := p.now().settings
	if settings.Redirect != "" {
		return nil, nil, &push.Redirect{URL: settings.Redirect}
	}
	if len(settings.Source) > 0 {
		return nil, nil, errHasSource
	}
	p.sessions++
	return p.Point, func(destroy bool) { t.release(p, destroy) }, nil
}

func (t *points) create(setup push.Setup) (*point, error) {
	recipe, origin := t.menu.defaults, fromPush
	switch template := t.byName[bridge.FoldName(setup.Template)]; {
	case template != nil && template.folder != nil:
		return nil, fmt.Errorf("the template %q has a directory, and is no live point", setup.Template)
	case template != nil:
		recipe, origin = template.now().copied(), fromTemplate
		// A reload may not have got to the template yet.
		if latest, err := t.menu.copyOf(recipe.listedAs); err == nil {
			recipe = latest
		}
	case t.menu.config.AutoPoints:
	case setup.Template != "":
		return nil, fmt.Errorf("%w, nor the template %q", bridge.ErrNoPoint, setup.Template)
	default:
		return nil, fmt.Errorf("%w: list it under points in the settings, or set auto_points", bridge.ErrNoPoint)
	}
	if err := t.checkRoom(); err != nil {
		return nil, err
	}
	if origin == fromTemplate && !setup.AutoDestroy {
		t.store.Add(pointstore.Point{Name: setup.Point, Template: recipe.listedAs})
	}
	t.log.Info("point created", "point", setup.Point, "origin", origin)
	return t.add(setup.Point, recipe, origin), nil
}

func (t *points) release(p *point, destroy bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	p.sessions--
	switch {
	case p.sessions > 0 || p.origin == fromSettings:
	case destroy:
		t.log.Info("point removed, as its encoder asked", "point", p.Name())
		t.store.Remove(p.Name())
		t.remove(p)
	case p.origin == fromPush && !p.watched:
		p.watched = true
		t.wg.Go(func() { t.removeOffAir(p) })
	}
}

// removeOffAir removes p when it goes off the air, unless an encoder is back.
func (t *points) removeOffAir(p *point) {
	select { // a short broadcast may not be on the air yet
	case <-time.After(p.now().delay):
	case <-p.removed:
		return
	}
	for format, changed := p.Stream().Format(); format != nil; format, changed = p.Stream().Format() {
		select {
		case <-changed:
		case <-p.removed:
			return
		}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if p.watched = false; p.sessions == 0 && p.origin == fromPush {
		t.remove(p)
	}
}

func (t *points) recordError(name string, err error) {
	if p, missing := t.find(name); missing == nil {
		p.fail(err)
	}
}

func (t *points) find(name string) (*point, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if p := t.byName[bridge.FoldName(name)]; p != nil {
		return p, nil
	}
	return nil, bridge.ErrNoPoint
}

// wanted finds a live point for a player.
func (t *points) wanted(ctx context.Context, name string) (*point, error) {
	p, err := t.find(name)
	switch {
	case err != nil:
		return nil, err
	case p.folder != nil:
		return nil, errIsFolder
	}
	p.want(ctx)
	return p, nil
}

// original is the bridge.Opener of what the source sends.
func (t *points) original(ctx context.Context, name string) (*bridge.Stream, error) {
	p, err := t.wanted(ctx, name)
	if err != nil {
		return nil, err
	}
	return p.Stream(), nil
}

// transcoded is the bridge.Opener of what the transcoder makes of it.
func (t *points) transcoded(ctx context.Context, name string) (*bridge.Stream, error) {
	p, err := t.wanted(ctx, name)
	if err != nil {
		return nil, err
	}
	return p.transcoded(ctx)
}
