package transcode

import (
	"fmt"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// An overrun is over once its stage has kept up for overrunOverAfter.
const overrunOverAfter = 30 * time.Second

// overrunLog reports that a stage can't keep up: in the log once, and in the status for as
// long as that goes on.
type overrunLog struct {
	t      *Transcoder
	latest time.Time // zero while the stage keeps up
}

func (l *overrunLog) note(stage string, behind time.Duration) {
	l.t.out.update(func() { l.t.out.state.Overruns++ })
	l.t.out.report(stage, fmt.Sprintf("the %s can't keep up, and drops its input up to a keyframe", stage))
	if l.latest.IsZero() {
		l.t.log.Warn("the engine can't keep up, and drops its input up to a keyframe; lower the size, or use a faster engine or preset",
			"stage", stage, "behind", behind.Round(time.Millisecond))
	}
	l.latest = time.Now()
}

func (l *overrunLog) expire(stage string) {
	if !l.latest.IsZero() && time.Since(l.latest) > overrunOverAfter {
		l.latest = time.Time{}
		l.t.out.report(stage, "")
		l.t.log.Info("the engine keeps up again", "stage", stage)
	}
}

// overrun drops the input of an engine that can't keep up.
type overrun struct {
	overrunLog
	a        *attempt
	dropping bool
}

// drops reports whether p, which has waited for lag, is to be left out.
func (o *overrun) drops(p *bridge.Packet, lag time.Duration) bool {
	switch {
	case o.a.skipped, !o.dropping && lag > maxLag:
		o.a.skipped, o.dropping = false, !p.Key || lag > maxLag
		o.note(o.a.stage.name, max(lag, time.Since(p.Arrived()), maxLag))
	case o.dropping:
		o.dropping = !p.Key || lag > maxLag/2
	default:
		o.expire(o.a.stage.name)
	}
	return o.dropping
}
