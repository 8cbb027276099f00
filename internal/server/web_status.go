package server

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/service/watch"
	"github.com/wmbridge/wmbridge/internal/text/mrcppool"
)

const (
	// sourceStartup is how long a source that has connected may take to reach the viewers.
	sourceStartup = 10 * time.Second
	// captionsCarryOver is how long before a reconnect a cue may have ended, for the
	// broadcast to still count as captioned.
	captionsCarryOver = 10 * time.Second
)

// Messages are for the public, so they name no setting and use none of the manual's terms.
var (
	starting = watch.Status{State: watch.Starting, Message: "Starting…"}
	offAir   = watch.Status{
		State: watch.Waiting, Reason: watch.OffAir, Message: "Waiting for the broadcast. It will start here by itself.",
	}
	interrupted = watch.Status{
		State: watch.Waiting, Reason: watch.Interrupted, Message: "The broadcast has been interrupted. It will continue here as soon as it is back.",
	}
	ended    = watch.Status{State: watch.Waiting, Reason: watch.Ended, Message: "The broadcast has ended."}
	notFound = watch.Status{
		State: watch.Unavailable, Reason: watch.NotFound, Message: "There is no broadcast at this address. Check the link that you were given.",
	}
	notTranscoded = watch.Status{
		State: watch.Unavailable, Detail: "transcode.when is never",
		Message: "This broadcast can't be played in a browser. Open it in a player, such as VLC.",
	}
)

// status is what an open page asks for. That makes it a viewer, for whom the
// source, the transcoder and the muxer start.
func (w web) status(ctx context.Context, name string, viewer bridge.Peer) watch.Status {
	stream, failure := w.hls.Status(ctx, name, viewer.Address.Addr())
	p, err := w.points.find(name)
	if err != nil {
		if w.settings().AutoPoints {
			return offAir
		}
		return notFound
	}
	status := p.statusWithoutHLS()
	title := status.Title
	switch {
	case status.State == watch.Unavailable:
	case errors.Is(failure, bridge.ErrOffAir) || stream.Stalled:
		status = p.whyWaiting()
	case failure != nil:
		status = watch.Status{
			State: watch.Unavailable, Detail: failure.Error(),
			Message: "This broadcast can't be played in a browser at the moment. A player such as VLC may work.",
		}
	case stream.Stream != "":
		status = watch.Status{State: watch.Live, Detail: stream.Silent}
		if stream.Silent != "" {
			status.Message = "The sound of this broadcast can't be played in a browser. To hear it, open it in a player, such as VLC."
		}
	}
	status.Title, status.Stream, status.Captions = title, stream.Stream, p.captionsStatus()
	status.Picture, status.Sound = stream.Picture, stream.Sound
	return status
}

// statusWithoutHLS is what can be said of a live point without starting its muxer.
func (p *point) statusWithoutHLS() watch.Status {
	now := p.now()
	format, _ := now.undelayed.Format()
	_, connected := p.Source()
	_, standingIn := p.Standby()
	status := starting
	switch {
	case now.settings.Transcode.When == config.WhenNever:
		status = notTranscoded
	case format == nil || !connected && !standingIn:
		status = p.whyWaiting()
	}
	if format != nil {
		status.Title = format.Title
	}
	return status
}

// whyWaiting tells the end of a broadcast from an outage. A source that has left with
// no failure since its last packet has ended its broadcast. So has a pulled server that
// has said so, although the tries to reach it again then fail.
func (p *point) whyWaiting() watch.Status {
	source, connected := p.Source()
	silence, recent := p.meter.silence()
	failure, finished := p.failure.Load(), p.finished.Load()
	switch {
	case connected && source.Sending && time.Since(source.Since) < sourceStartup+p.now().delay:
		return watch.Status{State: watch.Waiting, Message: starting.Message}
	case connected:
		return interrupted
	case !recent:
		return offAir
	case finished != nil && time.Since(*finished) < silence:
		return ended
	case failure != nil && time.Since(failure.at) < silence:
		return interrupted
	}
	return ended
}

// silence returns an upper bound of the time since the last packet. Recent is false if
// the meter remembers none.
func (m *meter) silence() (_ time.Duration, recent bool) {
	bitrates, _ := m.rates()
	slices.Reverse(bitrates)
	empty := slices.IndexFunc(bitrates, func(rate int) bool { return rate > 0 })
	// The packet may have come early in its period, and another period is under way.
	return time.Duration(empty+2) * samplePeriod, empty >= 0
}

// captionsStatus says whether a viewer can expect captions: from a recognizer that is
// listening, or because this broadcast has had a cue.
func (p *point) captionsStatus() watch.Captions {
	if recognizer := p.now().listener; recognizer != nil {
		switch recognizer.Status().State {
		case mrcppool.Failing, mrcppool.Down:
			return watch.CaptionsFailing
		case mrcppool.Connecting, mrcppool.Connected:
			return watch.CaptionsAvailable
		case mrcppool.Idle:
		}
	}
	source, onAir := p.Standby()
	if !onAir {
		source, _ = p.Source()
	}
	_, count, _ := p.cues.Since(math.MaxUint64)
	latest, _, _ := p.cues.Since(max(count, 1) - 1)
	if len(latest) > 0 && latest[0].At.Add(latest[0].Duration+captionsCarryOver).After(source.Since) {
		return watch.CaptionsAvailable
	}
	return watch.NoCaptions
}
