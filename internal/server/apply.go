package server

import (
	"context"
	"log/slog"
	"maps"
	"reflect"
	"slices"
	"sync"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/internal/store/pointstore"
)

// apply makes the table match cfg, and lists the changes in report. A point whose spec is
// unchanged is not touched. Calls are made one at a time.
func (t *table) apply(cfg *resolvedConfig, report *admin.Reload) {
	for warning, mayBeMask := range cfg.pictureWarnings() {
		level := slog.LevelInfo
		if mayBeMask {
			level = slog.LevelWarn
		}
		t.log.Log(context.Background(), level, warning)
	}
	changes := t.addAndRemove(cfg, report)
	// Old parts take time to stop. Points change in parallel, and without the table's mutex.
	var wg sync.WaitGroup
	for p, spec := range changes {
		wg.Go(func() { p.configure(spec) })
		report.Changed = append(report.Changed, p.Name())
	}
	wg.Wait()
	slices.Sort(report.Changed)
}

// addAndRemove adds and removes points, and returns the new specs of those that stay and
// have changed.
func (t *table) addAndRemove(cfg *resolvedConfig, report *admin.Reload) map[*point]pointSpec {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.cfg = cfg
	changes := make(map[*point]pointSpec)
	for _, key := range slices.Sorted(maps.Keys(t.byName)) {
		p := t.byName[key]
		old := p.current().pointSpec
		spec, listed := cfg.listed[key]
		stored, isStored := t.storedSpec(key)
		switch {
		case listed && spec.settings.Directory == old.settings.Directory:
			p.origin = fromSettings
		case !listed && isStored && p.origin == fromSettings && p.folder == nil:
			spec, p.origin = stored, fromTemplate
		case listed || p.origin == fromSettings:
			t.remove(p)
			report.Removed = append(report.Removed, p.Name())
			continue
		default: // A publisher created it. If its template has gone, it keeps its settings.
			var err error
			if spec, err = cfg.copyOf(old.listedAs); err != nil {
				continue
			}
		}
		if !reflect.DeepEqual(spec.settings, old.settings) || spec.listedAs != old.listedAs {
			changes[p] = spec
		}
	}
	for _, key := range slices.Sorted(maps.Keys(cfg.listed)) {
		if spec := cfg.listed[key]; t.byName[key] == nil {
			t.add(spec.listedAs, spec, fromSettings)
			report.Added = append(report.Added, spec.listedAs)
		}
	}
	for _, p := range t.store.Points() {
		if err := t.restore(p); err != nil {
			t.log.Warn("a point that an encoder created is left out", "point", p.Name, "error", err)
		}
	}
	return changes
}

// storedSpec returns the spec of a point in the store, if its template still exists.
func (t *table) storedSpec(key string) (pointSpec, bool) {
	p, ok := t.store.Point(key)
	spec, err := t.cfg.copyOf(p.Template)
	return spec, ok && err == nil
}

// restore adds a point from the store. If that fails, the point stays in the store.
func (t *table) restore(p pointstore.Point) error {
	if t.byName[bridge.FoldName(p.Name)] != nil {
		return nil
	}
	spec, err := t.cfg.copyOf(p.Template)
	if err == nil {
		err = t.checkRoom()
	}
	if err == nil {
		t.add(p.Name, spec, fromTemplate)
	}
	return err
}

// specs returns the specs that points have, and those that new points could get.
func (t *table) specs() []pointSpec {
	cfg := t.resolved()
	list := append(slices.Collect(maps.Values(cfg.listed)), cfg.defaults)
	for _, p := range t.all() {
		list = append(list, p.current().pointSpec)
	}
	return list
}
