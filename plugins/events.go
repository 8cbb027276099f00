package plugins

import (
	"fmt"
	"time"

	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

// Event is something that a plugin has noticed, such as a black picture.
type Event struct {
	Plugin string // the name of its file, without the folder
	Name   string
	Text   string        // one line, which may be empty
	Time   time.Duration // the PTS of the plugin's latest input
	// DroppedBefore counts the plugin's events since its previous one that were
	// beyond the rate limit.
	DroppedBefore uint64
}

func (c hostCall) event() error {
	name, err := c.bytes("event", 0)
	if err != nil {
		return err
	}
	text, err := c.bytes("event", 2)
	if err != nil {
		return err
	}
	if len(name) > maxMetricName || !metricName.Match(name) {
		return fmt.Errorf("the event %.64q must have a name like %v, of at most %d bytes", name, metricName, maxMetricName)
	}
	c.reporter.raise(Event{
		Name: string(name), Text: inbound.Printable(string(text[:min(len(text), maxEventText)]), maxEventText), Time: c.latest,
	})
	return nil
}

// raise logs an event and passes it on, subject to a rate limit.
func (r *reporter) raise(e Event) {
	now := time.Since(started)
	if r.offline {
		now = e.Time // A file is run faster than real time.
	}
	var allowed, warn bool
	r.update(func() {
		allowed, warn = r.eventLimit.take(now)
		if allowed {
			e.DroppedBefore, r.droppedLately = r.droppedLately, 0
			r.events++
		} else {
			r.droppedLately++
			r.droppedEvents++
		}
	})
	if warn {
		r.log.Warn("a plugin raises more events than the limit, and some are dropped", "events_per_second", eventsPerSec)
	}
	if !allowed {
		return
	}
	log := r.log
	if e.DroppedBefore > 0 {
		log = log.With("dropped_before", e.DroppedBefore)
	}
	log.Info("plugin event", "event", e.Name, "text", e.Text)
	if r.handler != nil {
		e.Plugin = r.name
		r.handler.HandleEvent(e)
	}
}
