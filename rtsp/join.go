package rtsp

import (
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// Cached frames are played squeezeStep apart, which keeps their times distinct
	// in a container that counts milliseconds, and all within maxSqueezeSteps.
	// Pictures above pixelsPerStep get longer steps: VLC stops decoding, and so
	// damages the picture, if a dozen frames in a row come out late.
	squeezeStep     = time.Millisecond
	maxSqueezeSteps = 100
	pixelsPerStep   = 400_000
	// soundLeadIn is how far behind the live edge a player of sound alone starts.
	soundLeadIn = 500 * time.Millisecond
)

// join is where a player enters a stream.
//
// A decoder needs every frame since the last keyframe, which may be seconds old.
// Sent with their own times, they would leave the player that far behind for
// good, or make it race to catch up. So their times are squeezed into an instant
// just before the live edge: the player decodes them at once and shows the last.
// Sound from before that instant is left out, and all that follows keeps its
// time, so the tracks are in step from the start.
type join struct {
	start time.Duration // the first time that the player is sent
	edge  time.Duration // times from here on are left alone
	// first and last are the times of the cached frames.
	first, last time.Duration
}

// newJoin returns the join for the cached packets of a player's leading track,
// which is video if it has that. There must be at least one.
func newJoin(cached []*bridge.Packet, track bridge.Track, now time.Time) join {
	j := join{first: cached[0].Time, last: cached[0].Time}
	for _, p := range cached {
		j.first, j.last = min(j.first, p.Time), max(j.last, p.Time)
	}
	// The edge moves on while a slow or stalled source sends nothing.
	j.edge = j.last + now.Sub(cached[len(cached)-1].Arrived())
	if track.Kind == bridge.Video {
		step := max(squeezeStep*time.Duration(track.Width*track.Height)/pixelsPerStep, squeezeStep)
		j.start = max(j.edge-step*time.Duration(min(len(cached), maxSqueezeSteps)), j.first)
	} else {
		j.start = max(j.edge-soundLeadIn, j.first)
	}
	return j
}

// retime returns the time at which a packet is played, or false if it is not.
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
