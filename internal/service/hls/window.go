package hls

import (
	"bytes"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/internal/module"
)

const (
	// Beyond these limits the oldest segments are evicted, even if a player may still ask
	// for them.
	maxWindowBytes    = 256 << 20
	maxWindowSegments = 1024
	// minListed is how many whole segments a live playlist has (Apple 8.11).
	minListed = 6
)

// part is a partial segment.
type part struct {
	number      int // in the session
	duration    time.Duration
	independent bool
	gap         bool // it has no samples
	data        []byte
	cues        []*module.Cue
}

// segment is a media segment, which grows until it is whole.
type segment struct {
	sequence int
	// rendition names the variant that packed it. A rendition's window begins with the
	// segments that the main one had by then.
	rendition string
	// discontinuitySeq counts the discontinuities up to and including this segment's.
	discontinuitySeq int
	discontinuity    bool
	date             time.Time
	header           []byte // of fMP4
	headerNumber     int
	parts            []*part
	duration         time.Duration
	size             int
	whole            bool
	// gap marks an EXT-X-GAP segment, which stands for time before the session and has no
	// parts.
	gap  bool
	data []byte // once it is whole
}

// window holds the segments of a variant that can be fetched. The session's mutex guards
// it.
type window struct {
	rendition string // empty for the main picture
	// span is the duration that a playlist lists, and target its target duration.
	span, target time.Duration
	segments     []*segment
	// listed is the index of the first segment that is in the playlist.
	listed           int
	bytes            int
	sequence         int // of the segment that the next part goes into
	nextPart         int
	discontinuitySeq int
}

// fork returns a window for a rendition, which shares the segments of w so far. They must
// all be whole.
func (w *window) fork(rendition string) window {
	forked := *w
	forked.rendition, forked.segments = rendition, slices.Clone(w.segments)
	return forked
}

// begin appends g as the segment with the next sequence number.
func (w *window) begin(g *segment) {
	if g.discontinuity {
		w.discontinuitySeq++
	}
	g.sequence, g.rendition, g.discontinuitySeq = w.sequence, w.rendition, w.discontinuitySeq
	// A rendition's header may also change between discontinuities, so it is numbered by the
	// first segment that has it.
	switch previous := w.segment(w.sequence - 1); {
	case w.rendition == "":
		g.headerNumber = g.discontinuitySeq
	case previous != nil && previous.rendition == g.rendition && !g.discontinuity && bytes.Equal(previous.header, g.header):
		g.headerNumber = previous.headerNumber
	default:
		g.headerNumber = g.sequence
	}
	w.segments = append(w.segments, g)
}

// pad starts the window with gaps that end at date. With them the first playlist is long
// enough even if the stream has only just begun, and its viewer need not wait.
func (w *window) pad(header []byte, date time.Time) {
	for n := minListed - 1; n > 0; n-- {
		w.begin(&segment{date: date.Add(-time.Duration(n) * w.target), header: header, duration: w.target, whole: true, gap: true})
		w.sequence++
	}
}

// add appends the part that was made of s.
func (w *window) add(s chunk, p *part, header []byte, date time.Time) {
	if w.nextPart == 0 {
		w.pad(header, date)
	}
	if s.first {
		w.begin(&segment{discontinuity: s.discontinuity, date: date, header: header})
	}
	g := w.segments[len(w.segments)-1]
	p.number = w.nextPart
	w.nextPart++
	g.parts, g.duration, g.size = append(g.parts, p), g.duration+p.duration, g.size+len(p.data)
	w.bytes += len(p.data)
	if s.last {
		g.join()
		w.sequence++
		w.trim()
	}
}

// newPart returns the part that was made of s.
func newPart(s chunk, data []byte) *part {
	return &part{duration: s.end - s.start, data: data, independent: slices.ContainsFunc(s.samples, s.layout.canStartAt), gap: len(s.samples) == 0}
}

// join completes the segment by concatenating its parts, which then share its memory.
func (g *segment) join() {
	g.whole, g.data = true, make([]byte, 0, g.size)
	for _, p := range g.parts {
		g.data = append(g.data, p.data...)
		p.data = g.data[len(g.data)-len(p.data):]
	}
}

func duration(segments []*segment) (d time.Duration) {
	for _, g := range segments {
		d += g.duration
	}
	return d
}

// trim follows 6.2.2: after a segment has left the playlist, it stays available for its
// own duration plus that of the playlist.
func (w *window) trim() {
	for w.canDropFirst() {
		w.listed++
	}
	for len(w.segments) > 1 {
		expired := w.listed > 0 && duration(w.segments[1:w.listed]) >= duration(w.segments[w.listed:])+w.segments[0].duration
		if !expired && w.bytes <= maxWindowBytes && len(w.segments) <= maxWindowSegments {
			return
		}
		w.bytes -= w.segments[0].size
		w.segments, w.listed = slices.Delete(w.segments, 0, 1), max(w.listed-1, 0)
	}
}

// canDropFirst reports whether the playlist is long enough without its first segment. A
// gap is dropped as soon as 6.2.2 allows.
func (w *window) canDropFirst() bool {
	rest, needed := w.segments[w.listed+1:], w.span
	if w.segments[w.listed].gap {
		needed = 3 * w.target
	}
	return len(rest) >= minListed && duration(rest) >= needed
}

// playable reports whether there is a whole segment with media.
func (w *window) playable() bool {
	return slices.ContainsFunc(w.segments, func(g *segment) bool { return g.whole && !g.gap })
}

// startsPastGaps reports whether a plain player, which starts up to four segments from
// the end, would start in one with media.
func (w *window) startsPastGaps() bool {
	whole := slices.DeleteFunc(slices.Clone(w.segments), func(g *segment) bool { return !g.whole })
	return len(whole) < 4 || !whole[len(whole)-4].gap
}

func (w *window) segment(sequence int) *segment {
	if len(w.segments) > 0 {
		if i := sequence - w.segments[0].sequence; i >= 0 && i < len(w.segments) {
			return w.segments[i]
		}
	}
	return nil
}

func (w *window) part(number int) *part {
	for _, g := range w.segments {
		if g.gap {
			continue
		}
		if i := number - g.parts[0].number; i >= 0 && i < len(g.parts) {
			return g.parts[i]
		}
	}
	return nil
}

func (w *window) header(number int) []byte {
	if i := slices.IndexFunc(w.segments, func(g *segment) bool { return g.rendition == w.rendition && g.headerNumber == number }); i >= 0 {
		return w.segments[i].header
	}
	return nil
}

// has reports whether a playlist meets d (bis 6.2.5.2).
func (w *window) has(d directive) bool {
	g := w.segment(d.sequence)
	switch {
	case d.part < 0 || g == nil:
		return d.sequence < w.sequence
	case d.part < len(g.parts):
		return true
	}
	return w.segment(d.sequence+1) != nil // a part past a segment's last means the next segment's first
}

// tooFar reports whether d is beyond what a player may wait for (bis 6.2.5.2).
func (w *window) tooFar(d directive, partTarget time.Duration) bool {
	ahead := d.part + 1
	if g := w.segment(d.sequence); g != nil {
		ahead -= len(g.parts)
	}
	return d.sequence > w.sequence+1 || d.sequence >= w.sequence && ahead > int(3*time.Second/partTarget)
}
