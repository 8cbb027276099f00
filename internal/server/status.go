package server

import (
	"math"
	"time"

	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/internal/text/mrcppool"
)

const (
	// sourceStartup is how long a source that has connected may take to reach the viewers.
	sourceStartup = 10 * time.Second
	// A broadcast still counts as captioned if its last cue ended at most captionsCarryOver
	// before its source reconnected.
	captionsCarryOver = 10 * time.Second
)

// Status implements module.Point.
func (p *point) Status() module.Status {
	format, _ := p.current().undelayed.Format()
	_, hasSource := p.Source()
	_, hasFallback := p.Standby()
	return module.Status{Format: format, HasSource: hasSource || hasFallback, Pause: p.pause(), Captions: p.captionState()}
}

// pause tells the end of a broadcast from an outage. A broadcast has ended if its source
// left with no failure after its last packet. It has also ended if a pulled server said
// so, although the attempts to reconnect to that server then fail.
func (p *point) pause() module.Pause {
	source, connected := p.Source()
	silence, recent := p.meter.silence()
	failure, finished := p.lastFailure.Load(), p.finished.Load()
	switch {
	case connected && source.Sending && time.Since(source.Since) < sourceStartup+p.current().delay:
		return module.Starting
	case connected:
		return module.Interrupted
	case !recent:
		return module.NoBroadcast
	case finished != nil && time.Since(*finished) < silence:
		return module.Ended
	case failure != nil && time.Since(failure.at) < silence:
		return module.Interrupted
	}
	return module.Ended
}

// captionState promises captions if a recognizer is listening, or if this broadcast has
// had a cue.
func (p *point) captionState() module.CaptionState {
	if recognizer := p.current().recognizer; recognizer != nil {
		switch recognizer.Status().State {
		case mrcppool.Failing, mrcppool.Down:
			return module.CaptionsFailing
		case mrcppool.Connecting, mrcppool.Connected:
			return module.CaptionsAvailable
		case mrcppool.Idle:
		}
	}
	source, hasFallback := p.Standby()
	if !hasFallback {
		source, _ = p.Source()
	}
	_, count, _ := p.cues.Since(math.MaxUint64)
	latest, _, _ := p.cues.Since(max(count, 1) - 1)
	if len(latest) > 0 && latest[0].At.Add(latest[0].Duration+captionsCarryOver).After(source.Since) {
		return module.CaptionsAvailable
	}
	return module.NoCaptions
}
