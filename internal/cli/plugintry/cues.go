package plugintry

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/text/captions"
	"github.com/wmbridge/wmbridge/plugins"
)

// Cue is a caption to add to those of the input.
type Cue struct {
	// Time is nil for a cue that begins with the picture that Options.At chooses.
	Time *time.Duration
	// Duration is zero to leave it to the length of the text.
	Duration time.Duration
	Text     string
}

var timedCue = regexp.MustCompile(`^(\d[\d.hms]*)(?:\+(\d[\d.hms]*))?=(.*)$`)

// ParseCue parses TEXT, TIME=TEXT or TIME+DURATION=TEXT.
func ParseCue(s string) (Cue, error) {
	cue := Cue{Text: s}
	if m := timedCue.FindStringSubmatch(s); m != nil {
		at, err := time.ParseDuration(m[1])
		duration, durationErr := time.ParseDuration(cmp.Or(m[2], "0"))
		if err != nil || durationErr != nil {
			return cue, errors.New("a cue's time and duration need units, as in 1.5s+3s=Hello")
		}
		cue = Cue{Time: &at, Duration: duration, Text: m[3]}
	}
	if captions.Tidy(cue.Text) == "" {
		return cue, errors.New("a cue has no text")
	}
	return cue, nil
}

// timeline holds cues until a stream reaches them.
type timeline []module.Cue

func (t *timeline) add(cues ...module.Cue) {
	*t = append(*t, cues...)
	slices.SortStableFunc(*t, func(a, b module.Cue) int { return cmp.Compare(a.Time, b.Time) })
}

// due removes and returns the cues that begin at or before now.
func (t *timeline) due(now time.Duration) (cues []module.Cue) {
	for ; len(*t) > 0 && (*t)[0].Time <= now; *t = (*t)[1:] {
		cues = append(cues, (*t)[0])
	}
	return cues
}

// cueRelay shows a feed's cues to a picture or pcm plugin. The input is read
// faster than it is decoded, so each cue waits until the stage has reached it.
// As a sink, the relay follows the times of the packets that it is given.
type cueRelay struct {
	discard
	set     *plugins.Set
	feed    *module.CueFeed
	cursor  uint64
	waiting timeline
}

func (r *cueRelay) advance(now time.Duration) {
	var cues []module.Cue
	cues, r.cursor, _ = r.feed.Since(r.cursor)
	r.waiting.add(cues...)
	for _, c := range r.waiting.due(now) {
		r.set.Cue(c.Time, c.Duration, c.Text)
	}
}

func (r *cueRelay) Publish(packets ...*bridge.Packet) {
	for _, p := range packets {
		r.advance(p.Time)
	}
}

type discard struct{}

func (discard) SetFormat(*bridge.Format)  {}
func (discard) Publish(...*bridge.Packet) {}
func (discard) End()                      {}
