package rtsp

import (
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// The frames of the cached GOP are played squeezeStep apart, which keeps their
	// timestamps distinct in a container that counts milliseconds, and all within
	// maxSqueezeSteps. Frames above pixelsPerStep get longer steps: VLC stops decoding,
	// and so corrupts the picture, if a dozen frames in a row are late.
	squeezeStep     = time.Millisecond
	maxSqueezeSteps = 100
	pixelsPerStep   = 400_000
	// audioLeadIn is how far behind the live edge an audio-only player starts.
	audioLeadIn = 500 * time.Millisecond
)

// join is where a player enters a stream.
//
// A decoder needs every frame since the last keyframe, which may be seconds old. Sent with
// their own timestamps, those frames would leave the player that far behind for good, or
// make it race to catch up. So their timestamps are squeezed into an instant just before
// the live edge: the player decodes them at once and shows the last. Audio from before
// that instant is dropped, and all later packets keep their timestamps, so the tracks are
// in sync from the start.
type join struct {
	start time.Duration // the first time that the player is sent
	edge  time.Duration // times from here on are left alone
	// first and last are the lowest and highest PTS of the cached frames.
	first, last time.Duration
}

// newJoin returns the join for the cached packets of a player's leading track, which is
// video if the player has video. There must be at least one packet.
func newJoin(cached []*bridge.Packet, track bridge.Track, now time.Time) join {
	j := join{first: cached[0].Time, last: cached[0].Time}
	for _, p := range cached {
		j.first, j.last = min(j.first, p.Time), max(j.last, p.Time)
	}
	// The live edge keeps advancing while a slow or stalled source sends nothing.
	j.edge = j.last + now.Sub(cached[len(cached)-1].Arrived())
	if track.Kind == bridge.Video {
		step := max(squeezeStep*time.Duration(track.Width*track.Height)/pixelsPerStep, squeezeStep)
		j.start = max(j.edge-step*time.Duration(min(len(cached), maxSqueezeSteps)), j.first)
	} else {
		j.start = max(j.edge-audioLeadIn, j.first)
	}
	return j
}

// retime returns the time at which a packet is played, or false if it is dropped.
func (j join) retime(kind bridge.Kind, t time.Duration) (time.Duration, bool) {
	// scale maps t from one span of time into another.
	scale := func(from, to, newFrom, newTo time.Duration) time.Duration {
		return newFrom + time.Duration(float64(t-from)/float64(to-from)*float64(newTo-newFrom))
	}
	last := max(j.edge-squeezeStep, j.start)
	switch {
	case kind != bridge.Video || t >= j.edge:
		return t, t >= j.start
	case t <= j.first:
		return j.start, true
	case t <= j.last:
		return scale(j.first, j.last, j.start, last), true
	}
	return scale(j.last, j.edge, last, j.edge), true
}
