package wmsp

import (
	"fmt"
	"maps"
	"net/http"
	"strconv"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
)

// thinning is how much of a stream a client gets (2.2.1.4.27).
type thinning uint8

const (
	everyFrame thinning = iota
	keyframesOnly
	noFrames
)

// selection maps each stream that a client receives to its thinning level.
type selection map[int]thinning

// streamSwitch is one stream-switch-entry. From is zero if it names no stream.
type streamSwitch struct {
	from, to int
	level    thinning
}

// with returns a copy of s with the switches applied. Streams that format lacks
// are not selected.
func (s selection) with(switches []streamSwitch, format *bridge.Format) selection {
	out := make(selection, len(s))
	maps.Copy(out, s)
	for _, change := range switches {
		delete(out, change.from)
		if _, ok := format.Track(change.to); ok && change.level != noFrames {
			out[change.to] = change.level
		} else {
			delete(out, change.to)
		}
	}
	return out
}

// selectStreams returns what a Play request selects of format.
func selectStreams(r request, format *bridge.Format) (selection, error) {
	switches, err := r.switches(format)
	if !r.pragma.has(switchEntry) && r.agent.takesAllStreams() {
		for _, t := range format.Tracks {
			switches = append(switches, streamSwitch{to: t.ID})
		}
	}
	return selection{}.with(switches, format), err
}

// switches parses a request's stream-switch-entry. The specification and MPlayer
// write the numbers in hex, but FFmpeg and some versions of VLC use decimal, and
// the User-Agent can't tell them all apart. So it takes the base in which more
// of the numbers match streams of format.
func (r request) switches(format *bridge.Format) ([]streamSwitch, error) {
	hex, hexFits, err := parseEntries(r.pragma[switchEntry], 16, format)
	if decimal, fits, err := parseEntries(r.pragma[switchEntry], 10, format); err == nil && fits > hexFits {
		return decimal, nil
	}
	if err != nil {
		return nil, refusal(http.StatusBadRequest, err)
	}
	return hex, nil
}

// parseEntries reads "from:to:thinning" entries, and counts those that name a
// stream of format.
func parseEntries(entries string, base int, format *bridge.Format) (switches []streamSwitch, fits int, err error) {
	for entry := range strings.FieldsSeq(entries) {
		parts := strings.Split(entry, ":")
		if len(parts) != 3 {
			return nil, 0, fmt.Errorf("the stream-switch-entry %.20q is not three numbers", entry)
		}
		to, err := strconv.ParseUint(parts[1], base, 16)
		level, levelErr := strconv.ParseUint(parts[2], 10, 8)
		if err != nil || levelErr != nil || thinning(level) > noFrames {
			return nil, 0, fmt.Errorf("the stream-switch-entry %.20q has no valid stream and thinning level", entry)
		}
		change := streamSwitch{to: int(to), level: thinning(level)}
		if from, err := strconv.ParseUint(parts[0], base, 16); err == nil && from <= maxStream {
			change.from = int(from)
		}
		if _, ok := format.Track(change.to); ok {
			fits++
		}
		switches = append(switches, change)
	}
	return switches, fits, nil
}

// follow maps the selection from the streams of old to those of next. For each
// kind of stream, the client gets all if it had all, none if it had none, and
// otherwise the nearest match for each that it had. It gets all streams of a new
// kind, unless it had selected nothing.
func (s selection) follow(old, next *bridge.Format) selection {
	had, missed := make(map[bridge.Kind][]bridge.Track), make(map[bridge.Kind]bool)
	for _, t := range old.Tracks {
		if _, ok := s[t.ID]; ok {
			had[t.Kind] = append(had[t.Kind], t)
		} else {
			missed[t.Kind] = true
		}
	}
	out := selection{}
	for _, t := range next.Tracks {
		if !missed[t.Kind] && len(s) > 0 {
			out[t.ID] = everyFrame
		}
	}
	for _, tracks := range had {
		for _, was := range tracks {
			if t, ok := nearest(was, next); ok {
				out[t.ID] = s[was.ID]
			}
		}
	}
	return out
}

// nearest returns the track of format that is most like was, by language, then
// by bitrate, and then by number.
func nearest(was bridge.Track, format *bridge.Format) (best bridge.Track, found bool) {
	distance := func(t bridge.Track) int64 {
		d := 2 * int64(max(t.Bitrate-was.Bitrate, was.Bitrate-t.Bitrate))
		if t.ID != was.ID {
			d++
		}
		if t.Language != was.Language {
			d += 1 << 40
		}
		return d
	}
	for _, t := range format.Tracks {
		if t.Kind == was.Kind && (!found || distance(t) < distance(best)) {
			best, found = t, true
		}
	}
	return best, found
}
