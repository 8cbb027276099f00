package wmsp

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/wmlog"
)

// reportGrace is how far from the end of a Play its player's log may come.
const reportGrace = 5 * time.Second

// tally is what one Play has sent since its last line in the access log.
type tally struct {
	bytes, packets atomic.Int64

	mu       sync.Mutex
	visit    wmlog.Visit
	since    time.Time
	reported time.Time // when its player last sent a log
}

// sends notes the tracks that are selected.
func (t *tally) sends(s selection, format *bridge.Format) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.visit.Tracks = nil
	for _, track := range format.Tracks {
		if _, ok := s[track.ID]; ok { // the rest of it would keep a whole header in memory
			t.visit.Tracks = append(t.visit.Tracks, bridge.Track{Kind: track.Kind, Codec: track.Codec})
		}
	}
}

func (t *tally) end(status wmlog.Status) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.visit.Ended, t.visit.Status = time.Now(), status
}

// take returns the visit so far for a line, and starts counting anew. It reports
// false if the Play has ended and has had its line.
func (t *tally) take() (wmlog.Visit, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	v, until := t.visit, t.visit.Ended
	if until.IsZero() {
		until = time.Now()
	} else if until.Sub(t.reported) < reportGrace {
		return v, false
	}
	v.Duration, v.Bytes, v.Packets = until.Sub(t.since), t.bytes.Swap(0), t.packets.Swap(0)
	t.since, t.reported = until, until
	return v, true
}

// ledger matches the logs of a session's player to its Plays. A player that seeks
// starts the next Play and sends the log of the last side by side.
type ledger struct {
	mu                sync.Mutex
	previous, current *tally
	introduction      wmlog.Report // the connect-time log, if there was one
}

func (l *ledger) open(t *tally) {
	l.mu.Lock()
	defer l.mu.Unlock()
	t.since = time.Now()
	l.previous, l.current = l.current, t
}

// claim returns the earliest visit that has no line yet.
func (l *ledger) claim() (wmlog.Visit, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, t := range []*tally{l.previous, l.current} {
		if t == nil {
			continue
		}
		if v, ok := t.take(); ok {
			return v, true
		}
	}
	return wmlog.Visit{}, false
}

func (l *ledger) introduce(r wmlog.Report) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.introduction = r
}

func (l *ledger) introduced() wmlog.Report {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.introduction
}
