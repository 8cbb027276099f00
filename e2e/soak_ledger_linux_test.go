//go:build slow

package e2e

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// ledger is what one healthy player has got. Frames that have been through an engine
// have lost their numbers, and are judged by the steps between their times.
type ledger struct {
	name string
	// encoder is the point of the one that numbers its frames, if any does.
	encoder string
	// excuses are by kind of track. Those of hungUp are for a lost connection, and those
	// of repeated for a part that starts again at the cached keyframe.
	excuses map[bridge.Kind][]harm
	// step is the longest that is no loss, for tracks that are judged by that.
	step map[bridge.Kind]time.Duration
	late time.Duration

	mu     sync.Mutex
	tracks map[bridge.Kind]*ledgerTrack
	frames map[bridge.Kind]int
	losses []loss
}

const hungUp, repeated bridge.Kind = "connection", "repeat"

type ledgerTrack struct {
	mark    mark // the greatest
	repeats int  // frames since that which had come before
	at      time.Duration
	arrived time.Time
}

type loss struct {
	period
	kind        bridge.Kind
	what        string
	unexcusable bool
	first, last int // the numbers of the lost frames, if they have any
}

// sendings is when an encoder has sent each frame. Their numbers begin at 1.
type sendings map[bridge.Kind][]time.Time

func (s sendings) next(kind bridge.Kind) mark {
	now := time.Now()
	s[kind] = append(s[kind], now)
	return mark{len(s[kind]), now}
}

// date returns when the lost frames were sent. The frames on either side of them
// don't tell, since the encoder may have been away in between.
func (s sendings) date(l loss) period {
	if times := s[l.kind]; l.first > 0 && l.last <= len(times) {
		return period{times[l.first-1], times[l.last-1]}
	}
	return l.period
}

// add takes a frame that has the time at.
func (l *ledger) add(kind bridge.Kind, at time.Duration, data []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now, last := time.Now(), l.tracks[kind]
	m, marked := findMark(data)
	if l.tracks == nil {
		l.tracks = make(map[bridge.Kind]*ledgerTrack)
	}
	if l.frames == nil {
		l.frames = make(map[bridge.Kind]int)
	}
	l.frames[kind]++
	l.tracks[kind] = &ledgerTrack{mark: m, at: at, arrived: now}
	if last == nil {
		return
	}
	lose := func(p period, unexcusable bool, format string, args ...any) {
		l.losses = append(l.losses, loss{period: p, kind: kind, what: fmt.Sprintf(format, args...), unexcusable: unexcusable})
	}
	if at < last.at {
		lose(period{now, now}, true, "the time goes back from %v to %v", last.at, at)
	}
	switch step := l.step[kind]; {
	case step > 0 && at-last.at > step:
		lose(period{last.arrived, now}, false, "nothing from %v to %v", last.at, at)
	case !marked:
		l.tracks[kind].mark, l.tracks[kind].repeats = last.mark, last.repeats
	case last.mark.sent.IsZero():
	case m.number <= last.mark.number:
		l.tracks[kind].mark, l.tracks[kind].repeats = last.mark, last.repeats+1
	case m.number > last.mark.number+1:
		gap := loss{period: period{last.mark.sent, m.sent}, kind: kind, first: last.mark.number + 1, last: m.number - 1}
		gap.what = fmt.Sprintf("frames %d to %d are lost", gap.first, gap.last)
		l.losses = append(l.losses, gap)
	case last.repeats > 0:
		kind = repeated
		lose(period{last.mark.sent, m.sent}, false, "%d frames have come again", last.repeats)
	}
}

// lose records a loss that has just shown in another way than by a frame.
func (l *ledger) lose(kind bridge.Kind, what string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.losses = append(l.losses, loss{period: period{time.Now(), time.Now()}, kind: kind, what: what}); kind == hungUp {
		clear(l.tracks)
	}
}

func (l *ledger) progress() map[bridge.Kind]int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return maps.Clone(l.frames)
}

// hasPassed reports whether each of its tracks has had a few frames since had.
func (l *ledger) hasPassed(had map[bridge.Kind]int) bool {
	now := l.progress()
	for kind := range l.excuses {
		if kind != hungUp && kind != repeated && now[kind] < had[kind]+3 {
			return false
		}
	}
	return true
}

func (l *ledger) unexcused(b *logbook, sent sendings) (losses []loss) {
	for _, loss := range l.losses {
		loss.period = sent.date(loss)
		covers := func(p period) bool { return !loss.from.Before(p.from) && !loss.to.After(p.to) }
		if loss.kind == repeated { // that is an instant between two frames, which may be far apart
			covers = func(p period) bool { return loss.from.Before(p.to) && loss.to.After(p.from) }
		}
		if loss.unexcusable || !slices.ContainsFunc(b.excused(l.excuses[loss.kind], l.late), covers) {
			losses = append(losses, loss)
		}
	}
	return losses
}

func (l *ledger) judge(t *testing.T, b *logbook, sent sendings) {
	for _, loss := range l.unexcused(b, sent) {
		t.Errorf("%s, %s, from %s to %s: %s", l.name, loss.kind, b.stamp(loss.from), b.stamp(loss.to), loss.what)
	}
	var excused time.Duration
	for _, p := range b.excused(l.excuses[bridge.Video], l.late) {
		excused += p.to.Sub(p.from)
	}
	t.Logf("%s: frames %v, %d breaks; its picture had an excuse for %.0f%% of the time", l.name, l.frames, len(l.losses), 100*excused.Seconds()/time.Since(b.began).Seconds())
}
