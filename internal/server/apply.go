package server

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"sync"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/internal/store/pointstore"
)

// apply makes the table what m calls for, and notes what that took. A point whose
// recipe is the same is not touched. Calls are made one at a time.
func (t *points) apply(m *menu, report *admin.Reload) {
	changes := t.rearrange(m, report)
	// Parts take time to stop, for which neither the table nor another point waits.
	var wg sync.WaitGroup
	for p, r := range changes {
		wg.Go(func() { p.configure(r) })
		report.Changed = append(report.Changed, p.Name())
	}
	wg.Wait()
	slices.Sort(report.Changed)
}

// rearrange adds and removes points, and returns the new recipes of those that stay.
func (t *points) rearrange(m *menu, report *admin.Reload) map[*point]recipe {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.menu = m
	changes := make(map[*point]recipe)
	for _, key := range slices.Sorted(maps.Keys(t.byName)) {
		p := t.byName[key]
		old := p.now().recipe
		r, listed := m.listed[key]
		stored, isStored := t.stored(key)
		switch {
		case listed && r.settings.Directory == old.settings.Directory:
			p.origin = fromSettings
		case !listed && isStored && p.origin == fromSettings && p.folder == nil:
			r, p.origin = stored, fromTemplate
		case listed || p.origin == fromSettings:
			t.remove(p)
			report.Removed = append(report.Removed, p.Name())
			continue
		default: // an encoder made it, and keeps it even if its template has gone
			var err error
			if r, err = m.copyOf(old.listedAs); err != nil {
				continue
			}
		}
		if !reflect.DeepEqual(r.settings, old.settings) || r.listedAs != old.listedAs {
			changes[p] = r
		}
	}
	for _, key := range slices.Sorted(maps.Keys(m.listed)) {
		if r := m.listed[key]; t.byName[key] == nil {
			t.add(r.listedAs, r, fromSettings)
			report.Added = append(report.Added, r.listedAs)
		}
	}
	for _, p := range t.store.Points() {
		if err := t.restore(p); err != nil {
			t.log.Warn("a point that an encoder created is left out", "point", p.Name, "error", err)
		}
	}
	return changes
}

// stored returns the recipe of a point that is in the store, if its template is there.
func (t *points) stored(key string) (recipe, bool) {
	p, ok := t.store.Point(key)
	r, err := t.menu.copyOf(p.Template)
	return r, ok && err == nil
}

// restore adds a point from an earlier run. It stays in the store even if it can't be.
func (t *points) restore(p pointstore.Point) error {
	if t.byName[bridge.FoldName(p.Name)] != nil {
		return nil
	}
	r, err := t.menu.copyOf(p.Template)
	if err == nil {
		err = t.checkRoom()
	}
	if err == nil {
		t.add(p.Name, r, fromTemplate)
	}
	return err
}

// copyOf returns the recipe for a point that an encoder makes from a listed one,
// or with "" from point_defaults.
func (m *menu) copyOf(template string) (recipe, error) {
	r, listed := m.listed[bridge.FoldName(template)]
	switch {
	case template == "" && m.config.AutoPoints:
		return m.defaults, nil
	case template == "":
		return r, errors.New("it has the settings of an automatic point, and auto_points is off")
	case !listed:
		return r, fmt.Errorf("its template %q is not in the settings", template)
	case r.settings.Directory != "":
		return r, fmt.Errorf("the template %q has a directory, and is no live point", template)
	}
	return r.copied(), nil
}

// recipes returns those that are in use, or may yet be.
func (t *points) recipes() []recipe {
	m := t.currentMenu()
	list := append(slices.Collect(maps.Values(m.listed)), m.defaults)
	for _, p := range t.all() {
		list = append(list, p.now().recipe)
	}
	return list
}
