package wmsp

import (
	"fmt"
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

// selection holds the streams that a client gets anything of.
type selection map[int]thinning

func (s selection) wants(p *bridge.Packet) bool {
	level, ok := s[p.Track]
	return ok && (level == everyFrame || p.Key)
}

// selectStreams returns what a Play request selects of format.
func selectStreams(r request, format *bridge.Format) (selection, error) {
	entries, given := r.pragma[switchEntry]
	if !given {
		s := selection{}
		if r.agent.takesAllStreams() {
			for _, t := range format.Tracks {
				s[t.ID] = everyFrame
			}
		}
		return s, nil
	}
	// The specification and MPlayer write the numbers in hex, FFmpeg and VLC in
	// decimal, and two of them send the same User-Agent. The reading that names
	// more of the streams is the one that was meant.
	hex, hexFits, err := parseEntries(entries, 16, format)
	if decimal, fits, err := parseEntries(entries, 10, format); err == nil && fits > hexFits {
		return decimal, nil
	}
	return hex, err
}

// parseEntries reads "from:to:thinning" entries, and counts those that name a
// stream of format.
func parseEntries(entries string, base int, format *bridge.Format) (s selection, fits int, err error) {
	s = selection{}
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
		if from, err := strconv.ParseUint(parts[0], base, 16); err == nil {
			delete(s, int(from))
		}
		if _, ok := format.Track(int(to)); !ok {
			continue
		}
		fits++
		if s[int(to)] = thinning(level); thinning(level) == noFrames {
			delete(s, int(to))
		}
	}
	return s, fits, nil
}

// follow selects for a client when the streams change: all of a kind if it had
// all, none if it had none, and else the one nearest to each that it had. It gets
// all of a kind that is new, unless it had selected nothing.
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
