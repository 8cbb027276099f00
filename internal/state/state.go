// Package state keeps the points that encoders have created, across restarts.
package state

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	fileName = "points.json"
	version  = 1
	maxSize  = 16 << 20
)

// Point is a point that was made as a copy.
type Point struct {
	Name string `json:"name"`
	// Template is the point in the settings that it copies, or "" for point_defaults.
	Template string `json:"template"`
}

type document struct {
	Version int     `json:"version"`
	Points  []Point `json:"points"`
}

// Store is the file. Changes are written in the background, so that a slow disk
// holds up no encoder. It is safe for concurrent use.
type Store struct {
	path string
	log  *slog.Logger
	wg   sync.WaitGroup

	mu      sync.Mutex
	points  map[string]Point // by folded name
	unread  error            // why the file must be left as it is
	changed bool
	writing bool
}

// Open reads the file in dir, if there is one. One that can't be read is logged, and
// is never overwritten. The store must be closed.
func Open(dir string, log *slog.Logger) *Store {
	s := &Store{path: filepath.Join(dir, fileName), points: make(map[string]Point)}
	s.log = log.With("file", s.path)
	points, err := read(s.path)
	if s.unread = err; err != nil {
		s.log.Error("the points that encoders have created can't be read; mend or remove the file, and restart", "error", err)
	}
	for _, p := range points {
		s.points[bridge.FoldName(p.Name)] = p
	}
	return s
}

func read(path string) ([]Point, error) {
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer f.Close()
	var d document
	// An editor may have added a byte order mark.
	err = json.NewDecoder(transform.NewReader(io.LimitReader(f, maxSize), unicode.BOMOverride(transform.Nop))).Decode(&d)
	switch {
	case d.Version > version:
		return nil, fmt.Errorf("it has version %d, from a newer wmbridge", d.Version)
	case err != nil:
		return nil, err
	case d.Version < 1:
		return nil, errors.New("it has no version")
	}
	for i, p := range d.Points {
		if d.Points[i].Name, err = bridge.CleanName(p.Name); err != nil {
			return nil, err
		}
	}
	return d.Points, nil
}

// Close waits until the changes are written.
func (s *Store) Close() { s.wg.Wait() }

// Points returns the points, in the order of their names.
func (s *Store) Points() []Point {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.sorted()
}

// Point returns the point of a name, if it is kept.
func (s *Store) Point(name string) (Point, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	p, ok := s.points[bridge.FoldName(name)]
	return p, ok
}

func (s *Store) sorted() []Point {
	list := slices.AppendSeq([]Point{}, maps.Values(s.points))
	slices.SortFunc(list, func(a, b Point) int { return strings.Compare(a.Name, b.Name) })
	return list
}

// Add keeps a point, in place of any of its name.
func (s *Store) Add(p Point) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.points[bridge.FoldName(p.Name)] = p
	s.save()
}

// Remove forgets a point, if it is kept.
func (s *Store) Remove(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, ok := s.points[bridge.FoldName(name)]; ok {
		delete(s.points, bridge.FoldName(name))
		s.save()
	}
}

func (s *Store) save() {
	if s.changed = true; s.writing {
		return
	}
	s.writing = true
	s.wg.Go(func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		for s.changed {
			d, err := document{Version: version, Points: s.sorted()}, s.unread
			s.changed = false
			s.mu.Unlock()
			if err == nil {
				err = replace(s.path, d)
			}
			if err != nil {
				s.log.Error("a change to the points will not outlast a restart", "error", err)
			}
			s.mu.Lock()
		}
		s.writing = false
	})
}

// replace leaves either the old file or the new one, whenever it is stopped.
func replace(path string, d document) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	f, err := os.CreateTemp(filepath.Dir(path), fileName+".*")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	e := json.NewEncoder(f)
	e.SetIndent("", "  ")
	if err := errors.Join(e.Encode(d), f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}
