// Package pointstore keeps the points that encoders have created, across restarts.
package pointstore

import (
	"context"
	"log/slog"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

// retryPeriod is the wait before a change that could not be written is tried again.
const retryPeriod = 5 * time.Second

// Point is a point that an encoder created by copying a template.
type Point struct {
	Name string `json:"name"`
	// Template is the point in the settings that it copies, or "" for point_defaults.
	Template string `json:"template"`
}

// table holds points by their folded names.
type table map[string]Point

func (t table) sorted() []Point {
	list := slices.AppendSeq([]Point{}, maps.Values(t))
	slices.SortFunc(list, func(a, b Point) int { return strings.Compare(a.Name, b.Name) })
	return list
}

// merge applies to t the changes that led from before to after. A point is not removed if
// another server has created it again from a different template.
func (t table) merge(before, after table) {
	for key, p := range before {
		if _, kept := after[key]; !kept && t[key] == p {
			delete(t, key)
		}
	}
	for key, p := range after {
		if before[key] != p {
			t[key] = p
		}
	}
}

// Store is one server's view of the file: the points that it held at startup, plus this
// server's changes. Changes are merged into the file, so that servers can share it. They are
// written in the background, so that a slow disk does not delay an encoder. A Store is safe
// for concurrent use.
type Store struct {
	path   string
	log    *slog.Logger
	ctx    context.Context // ends at Close
	cancel context.CancelFunc
	wg     sync.WaitGroup

	mu      sync.Mutex
	points  table
	saved   table // what points was at the latest successful write
	writing bool
}

// Open reads the file in dir, if there is one. One that can't be read is logged, and
// is never overwritten. The store must be closed.
func Open(dir string, log *slog.Logger) *Store {
	s := &Store{path: filepath.Join(dir, fileName), points: make(table)}
	s.log = log.With("file", s.path)
	s.ctx, s.cancel = context.WithCancel(context.Background())
	var err error
	if s.saved, err = load(s.path); err != nil {
		s.log.Error("the points that encoders have created can't be read; mend or remove the file, and restart", "error", err)
	}
	maps.Copy(s.points, s.saved)
	return s
}

// Close waits until the changes are written, or have failed a last time.
func (s *Store) Close() {
	s.cancel()
	s.wg.Wait()
}

// Points returns the points, in the order of their names.
func (s *Store) Points() []Point {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.points.sorted()
}

// Point returns the stored point of a name, if there is one.
func (s *Store) Point(name string) (Point, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	p, ok := s.points[bridge.FoldName(name)]
	return p, ok
}

// Add stores a point, and replaces any other of its name.
func (s *Store) Add(p Point) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.points[bridge.FoldName(p.Name)] = p
	s.save()
}

// Remove deletes a point, if it is stored.
func (s *Store) Remove(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, ok := s.points[bridge.FoldName(name)]; ok {
		delete(s.points, bridge.FoldName(name))
		s.save()
	}
}

// save starts the writer, unless it is running. The caller holds the mutex.
func (s *Store) save() {
	if !s.writing {
		s.writing = true
		s.wg.Go(s.write)
	}
}

// write updates the file until it has every change. It logs the start and the end of
// a failure.
func (s *Store) write() {
	for failing := false; ; {
		before, after, changed := s.unsaved()
		if !changed {
			return
		}
		lastTry := s.ctx.Err() != nil
		switch err := update(s.path, before, after); {
		case err == nil:
			if failing {
				s.log.Info("the changes to the points have been saved")
			}
			failing = false
			s.mu.Lock()
			s.saved = after
			s.mu.Unlock()
		case lastTry:
			s.log.Error("a change to the points will not outlast a restart", "error", err)
			return
		default:
			if !failing {
				s.log.Error("a change to the points can't be saved, and will be tried again", "error", err)
			}
			failing = true
			sleep.For(s.ctx, retryPeriod)
		}
	}
}

// unsaved returns the points as they were last saved, and as they are. If these are
// the same, the writer must end.
func (s *Store) unsaved() (before, after table, changed bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.writing = !maps.Equal(s.saved, s.points)
	return s.saved, maps.Clone(s.points), s.writing
}
