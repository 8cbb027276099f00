package transcode

import (
	"slices"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/retry"
)

const (
	// While the decoder stays more than shedLag behind its input, a rendition is shed every
	// shedInterval. That begins well before the main picture loses frames, at maxLag.
	shedLag      = 700 * time.Millisecond
	shedInterval = 500 * time.Millisecond
	// A shed rendition is tried again after a backoff between these bounds. An overload is
	// over once nothing has been shed for maxShedPause.
	minShedPause = 30 * time.Second
	maxShedPause = 10 * time.Minute

	overloadProblem = "overload"
)

// shedder stops renditions when the machine can't keep up, so that the main picture can.
// Only the bus calls it.
type shedder struct {
	t          *Transcoder
	renditions []*renditionStage // from the largest to the smallest

	backoff retry.Backoff
	// behindSince is when the lag went over shedLag, or was last checked there. It was
	// behindBy then.
	behindSince time.Time
	behindBy    time.Duration
	lastShed    time.Time
	retryAt     time.Time // zero while nothing is shed
}

// observe takes how far each picture is behind the decoder's input.
func (s *shedder) observe(lag time.Duration) {
	switch {
	case lag <= shedLag:
		s.behindSince = time.Time{}
		if !s.retryAt.IsZero() && time.Now().After(s.retryAt) {
			s.restoreOne()
		}
	case s.behindSince.IsZero():
		s.behindSince, s.behindBy = time.Now(), lag
	case time.Since(s.behindSince) >= shedInterval:
		if lag >= s.behindBy { // Otherwise it is catching up, as after a burst from the source.
			s.shedOne()
		}
		s.behindSince, s.behindBy = time.Now(), lag
	}
}

// shedOne sheds the largest rendition that is running, which saves the most.
func (s *shedder) shedOne() {
	if i := slices.IndexFunc(s.renditions, func(r *renditionStage) bool { return !r.redundant && !r.isShed() }); i >= 0 {
		s.shed(s.renditions[i])
	}
}

func (s *shedder) shed(r *renditionStage) {
	r.setShed(true)
	if s.retryAt.IsZero() && (s.lastShed.IsZero() || time.Since(s.lastShed) > 2*maxShedPause) {
		s.backoff = retry.Backoff{Min: minShedPause, Max: maxShedPause, NoJitter: true}
		s.t.log.Warn("this machine can't keep up, so renditions are paused to spare the main picture; "+
			"use fewer or smaller renditions, a faster preset, or a faster machine", "first", r.Name())
	}
	if time.Since(s.lastShed) > minShedPause/2 { // Renditions that are shed together share one pause.
		s.retryAt = time.Now().Add(s.backoff.Next())
	}
	s.retryAt, s.lastShed = later(s.retryAt, time.Now().Add(minShedPause)), time.Now()
	s.report()
}

// restoreOne restarts the smallest rendition that was shed.
func (s *shedder) restoreOne() {
	for _, r := range slices.Backward(s.renditions) {
		if r.isShed() {
			r.setShed(false)
			break
		}
	}
	s.retryAt = time.Time{}
	if slices.ContainsFunc(s.renditions, (*renditionStage).isShed) {
		s.retryAt = time.Now().Add(minShedPause)
	}
	s.report()
}

func (s *shedder) report() {
	var names []string
	for _, r := range s.renditions {
		if r.isShed() {
			names = append(names, r.Name())
		}
	}
	problem := ""
	if len(names) > 0 {
		problem = "the machine can't keep up, so these renditions are paused: " + strings.Join(names, ", ")
	}
	s.t.out.report(overloadProblem, problem)
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
