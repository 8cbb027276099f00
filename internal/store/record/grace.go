package record

import (
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
)

const (
	// gracePeriod is how long tighter retention waits, so that a typo in the settings
	// can be corrected before it deletes anything.
	gracePeriod = 10 * time.Minute
	// maxGraces bounds the points whose grace period is remembered. A point that is
	// forgotten gets a new one.
	maxGraces = 4096
)

// retentionGrace times the grace period of each point. The period starts when the point's
// recorder first runs with the new settings, since only then can the recorder report what
// will be deleted. For a point that an encoder creates, that can be days after the reload.
type retentionGrace struct {
	mu   sync.Mutex
	ends map[string]time.Time // by folded name; nil until a reload has tightened retention
}

// begin gives every recorder that starts from now on a grace period.
func (g *retentionGrace) begin() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.ends = make(map[string]time.Time)
}

// until returns when a point's grace period ends, or zero if it has none.
func (g *retentionGrace) until(point string) time.Time {
	g.mu.Lock()
	defer g.mu.Unlock()
	key := bridge.FoldName(point)
	if _, begun := g.ends[key]; g.ends != nil && !begun {
		if len(g.ends) == maxGraces {
			clear(g.ends)
		}
		g.ends[key] = time.Now().Add(gracePeriod)
	}
	return g.ends[key]
}

// mayKeepLess reports whether next could delete a recording that running would keep.
func mayKeepLess(next, running *config.Config) bool {
	is, was := settingsByPoint(next), settingsByPoint(running)
	for name, r := range is {
		if tightens(r, was[name]) {
			return true
		}
	}
	for name, r := range was { // An encoder may create a removed point again, with other settings.
		if _, stays := is[name]; !stays && r.Dir != "" {
			return true
		}
	}
	return false
}

// settingsByPoint returns the record settings by folded name, with point_defaults under "".
func settingsByPoint(c *config.Config) map[string]config.Record {
	settings := map[string]config.Record{"": c.PointDefaults.Record}
	for name, p := range c.Points {
		settings[bridge.FoldName(name)] = p.Record
	}
	return settings
}

func tightens(is, was config.Record) bool {
	if is.Dir != was.Dir {
		was = config.Record{}
	}
	return is.Dir != "" && (lowers(is.Keep, was.Keep) || lowers(is.MaxSize, was.MaxSize))
}

// lowers compares two limits. Zero means no limit.
func lowers[T int | time.Duration](is, was T) bool { return is > 0 && (was == 0 || is < was) }
