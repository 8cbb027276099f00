package server

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/state"
	"github.com/wmbridge/wmbridge/plugins"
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
	config   *config.Config
	defaults recipe
	store    *state.Store
	wg       sync.WaitGroup

	mu     sync.Mutex
	byName map[string]*point // folded
}

func newPoints(c *config.Config, host *plugins.Host, s services) *points {
	t := &points{services: s, config: c, store: state.Open(c.StateDir, s.log), byName: make(map[string]*point)}
	t.mu.Lock()
	defer t.mu.Unlock()
	if c.AutoPoints {
		t.defaults = newRecipe(c.PointDefaults, host)
	}
	for name, settings := range c.Points {
		r := newRecipe(settings, host)
		r.listedAs = name
		t.add(name, r, fromSettings)
	}
	for _, p := range t.store.Points() {
		if err := t.restore(p); err != nil {
			t.log.Warn("a point that an encoder created is left out", "point", p.Name, "error", err)
		}
	}
	return t
}

// restore adds a point from an earlier run. It stays in the store even if it can't be.
func (t *points) restore(p state.Point) error {
	r := t.defaults
	switch template := t.byName[bridge.FoldName(p.Template)]; {
	case t.byName[bridge.FoldName(p.Name)] != nil:
		return nil // the settings have it now
	case template != nil && template.folder == nil:
		r = template.recipe
	case p.Template != "":
		return fmt.Errorf("its template %q is not in the settings", p.Template)
	case !t.config.AutoPoints:
		return errors.New("it has the settings of an automatic point, and auto_points is off")
	}
	if err := t.checkRoom(); err != nil {
		return err
	}
	t.add(p.Name, r.copied(), fromTemplate)
	return nil
}

func (t *points) checkRoom() error {
	if len(t.byName) >= t.config.Limits.Points {
		return fmt.Errorf("the server has its limit of %d points (limits.points)", t.config.Limits.Points)
	}
	return nil
}

func (t *points) add(name string, recipe recipe, origin origin) *point {
	p := newPoint(name, recipe, origin, t.services)
	t.byName[bridge.FoldName(name)] = p
	p.sources = startSources(p, func(err error) { t.recordError(name, err) }, t.log.With("point", name))
	return p
}

// remove takes p out of the table, whose mutex the caller holds.
func (t *points) remove(p *point) {
	key := bridge.FoldName(p.Name())
	if t.byName[key] != p {
		return
	}
	delete(t.byName, key)
	close(p.removed)
	p.Close()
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
	if p.settings.Redirect != "" {
		return nil, nil, &push.Redirect{URL: p.settings.Redirect}
	}
	if len(p.settings.Source) > 0 {
		return nil, nil, errHasSource
	}
	p.sessions++
	return p.Point, func(destroy bool) { t.release(p, destroy) }, nil
}

func (t *points) create(setup push.Setup) (*point, error) {
	recipe, origin := t.defaults, fromPush
	switch template := t.byName[bridge.FoldName(setup.Template)]; {
	case template != nil && template.folder != nil:
		return nil, fmt.Errorf("the template %q has a directory, and is no live point", setup.Template)
	case template != nil:
		recipe, origin = template.copied(), fromTemplate
	case t.config.AutoPoints:
	case setup.Template != "":
		return nil, fmt.Errorf("%w, nor the template %q", bridge.ErrNoPoint, setup.Template)
	default:
		return nil, fmt.Errorf("%w: list it under points in the settings, or set auto_points", bridge.ErrNoPoint)
	}
	if err := t.checkRoom(); err != nil {
		return nil, err
	}
	if origin == fromTemplate && !setup.AutoDestroy {
		t.store.Add(state.Point{Name: setup.Point, Template: recipe.listedAs})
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
	for format, changed := p.undelayed.Format(); format != nil; format, changed = p.undelayed.Format() {
		select {
		case <-changed:
		case <-p.removed:
			return
		}
	}
	select {
	case <-time.After(p.settings.Captions.Delay):
	case <-p.removed:
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if p.watched = false; p.sessions == 0 {
		t.remove(p)
	}
}

func (t *points) recordError(name string, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if p := t.byName[bridge.FoldName(name)]; p != nil {
		p.lastError, p.errorAt = err, time.Now()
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
	p.sources.want(ctx)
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
	return p.transcoder.Open(ctx)
}
