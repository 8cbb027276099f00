package server

import (
	"errors"
	"fmt"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/store/pointstore"
)

var (
	errHasSource    = errors.New("the point has a source in the settings, and takes no push")
	errPushToFolder = errors.New("the name belongs to a point with a directory, which takes no push")
)

// Publish implements module.Points.
func (t *table) Publish(r module.PublishRequest) (*bridge.Point, func(destroy bool), error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return nil, nil, bridge.ErrClosed
	}
	p := t.byName[bridge.FoldName(r.Point)]
	if folder, _ := t.locate(r.Point); folder != nil || p != nil && p.folder != nil {
		return nil, nil, errPushToFolder
	}
	if p == nil {
		var err error
		if p, err = t.create(r); err != nil {
			return nil, nil, err
		}
	}
	settings := p.Settings()
	if settings.Redirect != "" {
		return nil, nil, &module.RedirectError{URL: settings.Redirect}
	}
	if len(settings.Source) > 0 {
		return nil, nil, errHasSource
	}
	p.publishers++
	return p.Point, func(destroy bool) { t.release(p, destroy) }, nil
}

// create adds a point for a publisher. The caller holds the mutex.
func (t *table) create(r module.PublishRequest) (*point, error) {
	spec, origin := t.cfg.defaults, fromPush
	switch template := t.byName[bridge.FoldName(r.Template)]; {
	case template != nil && template.folder != nil:
		return nil, fmt.Errorf("the template %q has a directory, and is no live point", r.Template)
	case template != nil:
		spec, origin = template.current().copied(), fromTemplate
		// A reload may have stored new settings that have not reached the template yet.
		if latest, err := t.cfg.copyOf(spec.listedAs); err == nil {
			spec = latest
		}
	case t.cfg.config.AutoPoints:
	case r.Template != "":
		return nil, fmt.Errorf("%w, nor the template %q", bridge.ErrNoPoint, r.Template)
	default:
		return nil, fmt.Errorf("%w: list it under points in the settings, or set auto_points", bridge.ErrNoPoint)
	}
	if err := t.checkRoom(); err != nil {
		return nil, err
	}
	if origin == fromTemplate && !r.Temporary {
		t.store.Add(pointstore.Point{Name: r.Point, Template: spec.listedAs})
	}
	t.log.Info("point created", "point", r.Point, "origin", origin)
	return t.add(r.Point, spec, origin), nil
}

// release ends a publisher's session, and removes the point if it lasts no longer.
func (t *table) release(p *point, destroy bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	p.publishers--
	switch {
	case p.publishers > 0 || p.origin == fromSettings || t.closed:
	case destroy:
		t.log.Info("point removed, as its encoder asked", "point", p.Name())
		t.store.Remove(p.Name())
		t.remove(p)
	case p.origin == fromPush && !p.expiring:
		p.expiring = true
		t.wg.Go(func() { t.removeOffAir(p) })
	}
}

// removeOffAir removes p when it goes off the air, unless a publisher is back by then.
func (t *table) removeOffAir(p *point) {
	// With captions.delay, a short broadcast may not even be on the air yet.
	select {
	case <-time.After(p.current().delay):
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
	p.expiring = false
	if p.publishers == 0 && p.origin == fromPush {
		t.remove(p)
	}
}

// ReportError implements module.Points.
func (t *table) ReportError(name string, failure error) {
	if p, err := t.find(name); err == nil {
		p.fail(failure)
	}
}
