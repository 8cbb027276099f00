package hls

import (
	"slices"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/text/captions"
)

const (
	// maxCues bounds the cues that wait for their time, and separately those in one part.
	maxCues = 200
	// vttHeader says that cues have the times of the media (3.5).
	vttHeader = captions.VTTHeader + "X-TIMESTAMP-MAP=LOCAL:00:00:00.000,MPEGTS:0\n"
)

// subtitles distributes a point's cues over the parts.
type subtitles struct {
	feed   *module.CueFeed
	cursor uint64
	begun  bool
	early  []module.Cue  // on the point's timeline; they wait for delayed media
	shown  []*module.Cue // on the session's timeline
}

// during returns the cues that are on screen in s, ordered by start time. A cue for a part
// that is already published, as a recognizer's always is, starts now.
func (t *subtitles) during(s chunk, now time.Time) []*module.Cue {
	var fresh []module.Cue
	fresh, t.cursor, _ = t.feed.Since(t.cursor)
	if !t.begun {
		t.begun = true
		fresh = slices.DeleteFunc(fresh, func(c module.Cue) bool {
			return c.Time+c.Duration+s.offset <= s.start && now.Sub(c.At) > c.Duration
		})
	}
	t.early = append(t.early, fresh...)
	slices.SortStableFunc(t.early, func(a, b module.Cue) int { return int((a.Time - b.Time).Milliseconds()) })
	t.shown = slices.DeleteFunc(slices.Clone(t.shown), func(c *module.Cue) bool { return c.Time+c.Duration <= s.start })
	for ; len(t.early) > 0 && t.early[0].Time+s.offset < s.end; t.early = t.early[1:] {
		cue := t.early[0]
		cue.Time = max(cue.Time+s.offset, s.start)
		t.shown = append(t.shown, &cue)
	}
	t.early, t.shown = t.early[:min(len(t.early), maxCues)], t.shown[max(len(t.shown)-maxCues, 0):]
	return t.shown
}

// webVTT returns the cues of parts as a file. 3.5: a cue has its full time range in each
// file that it overlaps.
func webVTT(parts ...*part) []byte {
	var b strings.Builder
	b.WriteString(vttHeader)
	written := make(map[*module.Cue]bool)
	for _, p := range parts {
		for _, cue := range p.cues {
			if !written[cue] {
				written[cue] = true
				b.WriteString(captions.VTT(*cue, 0))
			}
		}
	}
	return []byte(b.String() + "\n")
}
