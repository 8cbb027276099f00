package admin

import (
	"time"

	"github.com/wmbridge/wmbridge/internal/module"
)

// maxListedEvents bounds the events in a point's state.
const maxListedEvents = 20

// Event is something that a plugin has noticed.
type Event struct {
	Plugin        string    `json:"plugin"`
	Name          string    `json:"name"`
	Text          string    `json:"text"`
	Time          float64   `json:"time"` // on the point's timeline
	At            time.Time `json:"at"`
	DroppedBefore uint64    `json:"dropped_before"`
}

// PluginEvent is a new Event, in the event stream.
type PluginEvent struct {
	Point string `json:"point"`
	Event
}

func newEvent(e module.Event) Event {
	return Event{Plugin: e.Plugin, Name: e.Name, Text: e.Text, Time: e.Time.Seconds(), At: e.At, DroppedBefore: e.DroppedBefore}
}

// LatestEvents describes the last events of a feed, oldest first.
func LatestEvents(feed *module.EventFeed) []Event {
	events := []Event{}
	for _, e := range feed.Latest(maxListedEvents) {
		events = append(events, newEvent(e))
	}
	return events
}
