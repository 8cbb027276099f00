package plugins

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"time"
	"unicode/utf8"

	"github.com/wmbridge/wmbridge/bridge"
)

// cueTrack is the track of every cue, and of no other packet.
const cueTrack = 0

// scope is a stage's view of its stream, against which guests' packets are
// validated.
type scope struct {
	stage  Stage
	tracks []trackState
	latest time.Duration // the PTS of the last input packet
}

type trackState struct {
	bridge.Track
	kind kinds
	// These are copied from the last input packet.
	extensions []byte
	early      time.Duration

	sent   time.Duration // the PTS of the last output packet
	broken bool          // a packet was lost, so the next gets Splice
}

func (s *scope) track(id int) *trackState {
	for i := range s.tracks {
		if s.tracks[i].ID == id {
			return &s.tracks[i]
		}
	}
	return nil
}

func (s *scope) setFormat(f *bridge.Format) {
	var tracks []trackState
	if f != nil {
		for _, t := range f.Tracks {
			state := trackState{sent: math.MinInt64}
			if old := s.track(t.ID); old != nil && old.Kind == t.Kind {
				state = *old
			}
			state.Track, state.kind = t, kindOf(t.Kind)
			tracks = append(tracks, state)
		}
	}
	s.tracks = tracks
}

// accept validates a guest's output packet, and returns a copy. Its errors are
// phrased to follow the words "the packet".
func (s *scope) accept(h header, data []byte, wanted kinds) (*bridge.Packet, error) {
	switch {
	case len(data) == 0:
		return nil, errors.New("is empty")
	case h.flags&^(flagKey|flagSplice) != 0:
		return nil, fmt.Errorf("has the unknown flags 0x%02X", h.flags)
	case h.time < s.latest-maxTimeShift || h.time > s.latest+maxTimeShift:
		return nil, fmt.Errorf("has the time %v, more than %v from the stream's %v", h.time, maxTimeShift, s.latest)
	}
	p := &bridge.Packet{Track: int(h.track), Time: h.time, Key: h.flags&flagKey != 0 || h.kind != kindVideo, Splice: h.flags&flagSplice != 0}
	// An encoder's priming samples have negative times, so clamp only in the
	// other stages.
	if s.stage == Source || s.stage == Text {
		p.Time = max(p.Time, 0)
	}
	if h.track == cueTrack && h.kind == kindText {
		if len(data) > maxCueSize || !utf8.Valid(data) || h.duration < 0 || h.duration > maxCueDuration {
			return nil, fmt.Errorf("is a cue, and must be UTF-8 of at most %d bytes that lasts at most %v", maxCueSize, maxCueDuration)
		}
		p.Time, p.Duration, p.Data = max(p.Time, 0), h.duration, bytes.Clone(data)
		return p, nil
	}
	t := s.track(p.Track)
	switch {
	case s.stage == Picture:
		return nil, errors.New("is not a cue, which is all that the picture stage can emit")
	case t == nil:
		return nil, fmt.Errorf("is on track %d, which does not exist", h.track)
	case t.kind != h.kind || t.kind&wanted == 0:
		return nil, fmt.Errorf("has the kind %d, on a track of %s; it must have its track's, which the plugin must want", h.kind, t.Kind)
	case s.stage == PCM && len(data)%(2*max(t.Channels, 1)) != 0:
		return nil, fmt.Errorf("has %d bytes, which are no whole samples of %d channels", len(data), t.Channels)
	case s.stage == Output && t.kind == kindVideo && !bytes.HasPrefix(data, []byte{0, 0, 1}) && !bytes.HasPrefix(data, []byte{0, 0, 0, 1}):
		return nil, errors.New("does not begin with an H.264 start code")
	}
	p.Data, p.Extensions, p.Early = bytes.Clone(data), t.extensions, t.early
	return p, nil
}

// finish marks a packet that leaves the stage after a loss, and keeps its
// track's timestamps increasing.
func (t *trackState) finish(p *bridge.Packet) {
	if t.broken {
		p.Splice, t.broken = true, false
	}
	// H.264 frames may be reordered, and text packets may share a time.
	switch {
	case t.Codec == "h264" || t.ID == cueTrack || p.Time > t.sent:
	case t.kind&(kindVideo|kindAudio) != 0:
		p.Time = t.sent + time.Millisecond
	default:
		p.Time = t.sent
	}
	t.sent = p.Time
}
