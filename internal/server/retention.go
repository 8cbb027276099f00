package server

import (
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
)

const (
	// gracePeriod is how long tighter retention waits, so that a slip in the file can be
	// put right before it deletes anything.
	gracePeriod = 10 * time.Minute
	// maxGraces bounds the points whose wait is remembered. One that is forgotten waits again.
	maxGraces = 4096
)

// retentionGrace times that wait for each point. It runs from when the point's recorder
// first starts with the new settings, since only then can it say what will go. For a
// point that an encoder creates, that can be days after the reload.
type retentionGrace struct {
	mu   sync.Mutex
	ends map[string]time.Time // by folded name; nil until a reload has tightened retention
}

// begin gives every recorder that starts from now on a wait.
func (g *retentionGrace) begin() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.ends = make(map[string]time.Time)
}

// until returns when the wait of a point's recorder ends, or zero if it has none.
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
	is, was := listedPoints(next), listedPoints(running)
	is[""], was[""] = next.PointDefaults, running.PointDefaults
	for name, p := range is {
		if tightens(p.Record, was[name].Record) {
			return true
		}
	}
	for name, p := range was { // an encoder may create it again, with other settings
		if _, stays := is[name]; !stays && p.Record.Dir != "" {
			return true
		}
	}
	return false
}

func tightens(is, was config.Record) bool {
	if is.Dir != was.Dir {
		was = config.Record{}
	}
	return is.Dir != "" && (lowers(is.Keep, was.Keep) || lowers(is.MaxSize, was.MaxSize))
}

// lowers compares two limits, of which zero is none.
func lowers[T int | time.Duration](is, was T) bool { return is > 0 && (was == 0 || is < was) }
