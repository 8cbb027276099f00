package hls

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/internal/module"
)

// variant is one variant stream of a session: the main picture or a rendition. The
// session's mutex guards it.
type variant struct {
	window window
	// layout is what the index says of the variant. A rendition has none until it has had a
	// whole segment of its own video.
	layout    *layout
	measures  measures
	advanced  time.Time // when the latest part came
	requested time.Time // when a rendition's playlist was last asked for
}

// variantNamed returns the variant that serves a rendition's playlist, or nil if the point
// has had no such rendition. One that has no follower is served by the main variant, whose
// name is empty. The caller holds the mutex.
func (s *session) variantNamed(name string) *variant {
	if v := s.renditions[name]; v != nil {
		return v
	}
	if name == "" || slices.Contains(s.known, name) {
		return &s.main
	}
	return nil
}

// errNoRendition returns the error for a name that variantNamed does not know. The caller
// holds the mutex.
func (s *session) errNoRendition() error {
	names := []string{mainRendition}
	for _, r := range s.configured {
		names = append(names, r.Name)
	}
	return fmt.Errorf("%w: the rendition must be %s", module.ErrNoVariant, strings.Join(names, " or "))
}

// offered returns the variants that the index lists. The main one comes first, so players
// that do not adapt take it. The caller holds the mutex.
func (s *session) offered() []*variant {
	offered := []*variant{&s.main}
	for _, r := range s.configured {
		v := s.renditions[r.Name]
		if r.Active && v != nil && v.layout != nil && v.layout.pixels() < s.main.layout.pixels() {
			offered = append(offered, v)
		}
	}
	return offered
}

// live reports whether v has a whole segment, and has muxed the stream's history. The caller
// holds the mutex.
func (s *session) live(v *variant) bool {
	return v.window.playable() && v.window.nextPart >= s.livePart
}

// renditionsReady reports whether the index would list each active rendition. The caller
// holds the mutex.
func (s *session) renditionsReady() bool {
	for _, r := range s.configured {
		if v := s.renditions[r.Name]; r.Active && v != nil && (v.layout == nil || !s.live(v)) {
			return false
		}
	}
	return true
}
