package captions

import (
	"bytes"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/cea608"
	"github.com/wmbridge/wmbridge/internal/module"
)

const (
	// maxWaitingLines bounds the queue of lines. Beyond it the oldest line,
	// which is minutes overdue, is dropped.
	maxWaitingLines = 200
	// The last line of a cue stays for at least this long.
	minLineTime = 3 * time.Second
)

// Video returns the sink that puts cues into a stream's H.264, as CEA-608. Call it once for
// each stream.
func (c *Captions) Video(next bridge.Sink) bridge.Sink {
	r := &rollUp{next: next}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.rollUps = append(c.rollUps, r)
	return r
}

// rollUp is the sink that Video returns. It inserts roll-up captions as SEI.
type rollUp struct {
	next bridge.Sink

	mu    sync.Mutex
	onAir bool
	track int // the ID of the H.264 track, or zero if there is none
	begun bool
	now   time.Duration // the highest video PTS so far

	lines   []line        // waiting to be sent, in order
	sending []cea608.Pair // the rest of the current line
	credit  float64       // byte pairs that the caption channel's bit rate allows now
	showing bool
	eraseAt time.Duration
}

type line struct {
	text       []rune
	first      bool // the first line of its cue
	due, until time.Duration
}

// add queues a cue's lines, spread over its duration but never slower than
// reading speed.
func (r *rollUp) add(cue module.Cue) {
	text := cea608.Fold(cue.Text)
	r.mu.Lock()
	defer r.mu.Unlock()
	// While off the air the cue is queued, since on a delayed point it may
	// arrive before the format.
	if r.onAir && r.track == 0 || len(text) == 0 {
		return
	}
	due := cue.Time
	if r.begun {
		due = max(due, r.now)
	}
	perCharacter, until := min(cue.Duration/time.Duration(len(text)), readingTime), due+cue.Duration
	// A cue may be queued ahead of a later cue, but never between that cue's
	// lines.
	at := slices.IndexFunc(r.lines, func(l line) bool { return l.first && l.due > due })
	if at < 0 {
		at = len(r.lines)
	}
	var lines []line
	for i, l := range cea608.Wrap(text) {
		lines = append(lines, line{text: l, first: i == 0, due: due, until: until})
		due += perCharacter * time.Duration(len(l))
	}
	r.lines = slices.Insert(r.lines, at, lines...)
	r.lines = r.lines[max(len(r.lines)-maxWaitingLines, 0):]
}

func (r *rollUp) SetFormat(f *bridge.Format) {
	r.mu.Lock()
	r.onAir, r.track = true, 0
	if i := slices.IndexFunc(f.Tracks, func(t bridge.Track) bool { return t.Codec == "h264" }); i >= 0 {
		r.track = f.Tracks[i].ID
	}
	r.mu.Unlock()
	r.next.SetFormat(f)
}

func (r *rollUp) End() {
	r.mu.Lock()
	r.onAir, r.track, r.begun, r.sending, r.showing = false, 0, false, nil, false
	r.mu.Unlock()
	r.next.End()
}

func (r *rollUp) Publish(packets ...*bridge.Packet) {
	r.mu.Lock()
	for _, p := range packets {
		// A decoder reads captions in presentation order, so reordered frames
		// (B-frames) carry none.
		if p.Track == r.track && (!r.begun || p.Time > r.now) {
			if pairs := r.advance(p.Time); len(pairs) > 0 {
				p.Data = insertBeforeSlices(p.Data, cea608.SEI(pairs))
			}
		}
	}
	r.mu.Unlock()
	r.next.Publish(packets...)
}

// advance returns the byte pairs for the frame with PTS now. At a low frame rate
// a frame carries several, so that the text's speed does not depend on the frame
// rate.
func (r *rollUp) advance(now time.Duration) (pairs []cea608.Pair) {
	if r.begun {
		r.credit += (now - r.now).Seconds() * cea608.PairsPerSecond
	} else {
		r.lines = slices.DeleteFunc(r.lines, func(l line) bool { return l.until <= now })
	}
	r.begun, r.now = true, now
	for ; r.credit >= 1 && len(pairs) < cea608.MaxPairs && r.refill(); r.credit-- {
		pairs, r.sending = append(pairs, r.sending[0]), r.sending[1:]
	}
	r.credit = min(r.credit, 1)
	return pairs
}

// refill loads the next line or erase command that is due, if r.sending is
// empty. It reports whether there is anything to send.
func (r *rollUp) refill() bool {
	switch {
	case len(r.sending) > 0:
	case len(r.lines) > 0 && r.lines[0].due <= r.now:
		l := r.lines[0]
		r.lines, r.sending, r.showing, r.eraseAt = r.lines[1:], cea608.Line(l.text), true, max(l.until, r.now+minLineTime)
	case r.showing && r.now >= r.eraseAt:
		r.sending, r.showing = cea608.Erase(), false
	}
	return len(r.sending) > 0
}

// insertBeforeSlices returns an Annex B frame with a NAL unit inserted before
// its first slice.
func insertBeforeSlices(frame, unit []byte) []byte {
	startCode := []byte{0, 0, 1}
	for at := 0; ; at += len(startCode) {
		i := bytes.Index(frame[at:], startCode)
		at += i
		if i < 0 || at+len(startCode) == len(frame) {
			return frame
		}
		if kind := frame[at+len(startCode)] & 0x1F; kind >= 1 && kind <= 5 {
			return slices.Concat(frame[:at], startCode, unit, frame[at:])
		}
	}
}
