package wmsp

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/wmlog"
)

// reportGrace is how long before or after the end of a Play its player's log may
// arrive.
const reportGrace = 5 * time.Second

// playStats counts what one Play has sent since its last line in the access log.
type playStats struct {
	bytes, packets atomic.Int64

	mu       sync.Mutex
	visit    wmlog.Visit
	since    time.Time
	reported time.Time // when its player last sent a log
}

// setTracks records the selected tracks.
func (t *playStats) setTracks(s selection, format *bridge.Format) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.visit.Tracks = nil
	for _, track := range format.Tracks {
		if _, ok := s[track.ID]; ok { // copy only these fields: the rest would keep a whole header in memory
			t.visit.Tracks = append(t.visit.Tracks, bridge.Track{Kind: track.Kind, Codec: track.Codec})
		}
	}
}

func (t *playStats) end(status wmlog.Status) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.visit.Ended, t.visit.Status = time.Now(), status
}

// take returns the visit so far for a log line, and resets the counters. It
// returns false if the Play has ended and has been logged already.
func (t *playStats) take() (wmlog.Visit, bool) {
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

// playLog matches a player's log reports to the Plays of its session. It keeps
// two Plays, since a player that seeks starts the next Play while it sends the
// log of the previous one.
type playLog struct {
	mu                sync.Mutex
	previous, current *playStats
	connectLog        wmlog.Report // the connect-time log, if there was one
}

func (l *playLog) open(t *playStats) {
	l.mu.Lock()
	defer l.mu.Unlock()
	t.since = time.Now()
	l.previous, l.current = l.current, t
}

// claim returns the earliest visit that has not been logged yet.
func (l *playLog) claim() (wmlog.Visit, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, t := range []*playStats{l.previous, l.current} {
		if t == nil {
			continue
		}
		if v, ok := t.take(); ok {
			return v, true
		}
	}
	return wmlog.Visit{}, false
}

func (l *playLog) setConnectLog(r wmlog.Report) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.connectLog = r
}

func (l *playLog) connectReport() wmlog.Report {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.connectLog
}
