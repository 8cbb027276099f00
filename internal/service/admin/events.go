package admin

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/internal/module"
)

const (
	maxEventStreams = 32
	// Cues and plugins' events are polled every cuePeriod, and the state is sent every statePeriod.
	cuePeriod   = 200 * time.Millisecond
	statePeriod = time.Second
	// maxListedPlayers bounds each point's players in an event.
	maxListedPlayers = 50
	// A client that takes nothing for writeTimeout is dropped.
	writeTimeout = 10 * time.Second
)

// CueEvent is a new caption.
type CueEvent struct {
	Point string `json:"point"`
	Cue
}

// subscriber is one client of the event stream.
type subscriber struct {
	*api
	began        time.Time
	out          bytes.Buffer
	cues         cursors[module.Cue]
	pluginEvents cursors[module.Event]
}

// cursor is how far a point's feed has been sent.
type cursor struct {
	point string
	next  uint64
}

// cursors follows one feed of each point.
type cursors[T module.Cue | module.Event] map[*module.Feed[T]]cursor

// forPoints returns the cursors of these points' feeds, and forgets all others.
func (c cursors[T]) forPoints(points []Point, feedOf func(point string) (*module.Feed[T], error)) cursors[T] {
	kept := make(cursors[T])
	for _, p := range points {
		if feed, err := feedOf(p.Name); err == nil {
			kept[feed] = cursor{point: p.Name, next: c[feed].next}
		}
	}
	return kept
}

// advance calls visit for each new item.
func (c cursors[T]) advance(visit func(point string, item T)) {
	for feed, at := range c {
		items, next, _ := feed.Since(at.next)
		c[feed] = cursor{at.point, next}
		for _, item := range items {
			visit(at.point, item)
		}
	}
}

// events sends server-sent events until the client leaves.
func (a *api) events(w http.ResponseWriter, r *http.Request) error {
	select {
	case a.streams <- struct{}{}:
		defer func() { <-a.streams }()
	default:
		reply(w, http.StatusServiceUnavailable, Error{Text: fmt.Sprintf("the limit of %d event streams is reached", maxEventStreams)})
		return nil
	}
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no") // or nginx would hold the events back
	control, f := http.NewResponseController(w), &subscriber{api: a, began: time.Now()}
	ticker := time.NewTicker(cuePeriod)
	defer ticker.Stop()
	f.out.WriteString("retry: 1000\n\n")
	for tick := time.Duration(0); r.Method != http.MethodHead; tick += cuePeriod {
		if tick%statePeriod == 0 {
			f.addState()
		}
		f.addNews()
		if !f.flush(w, control) {
			break
		}
		select {
		case <-ticker.C:
		case <-r.Context().Done():
			return nil
		}
	}
	return nil
}

// flush reports whether the client is still there.
func (f *subscriber) flush(w http.ResponseWriter, control *http.ResponseController) bool {
	_ = control.SetWriteDeadline(time.Now().Add(writeTimeout)) // Not every writer supports a deadline.
	_, err := f.out.WriteTo(w)
	return err == nil && control.Flush() == nil
}

func (f *subscriber) addState() {
	points := f.Points()
	for i, p := range points {
		slices.SortStableFunc(p.Players, slowFirst)
		points[i].Players = p.Players[:min(len(p.Players), maxListedPlayers)]
	}
	f.cues, f.pluginEvents = f.cues.forPoints(points, f.Cues), f.pluginEvents.forPoints(points, f.Events)
	addEvent(&f.out, "server", f.Info())
	addEvent(&f.out, "points", PointList{Points: points})
}

func slowFirst(a, b Player) int {
	switch {
	case a.Slow == b.Slow:
		return 0
	case a.Slow:
		return -1
	}
	return 1
}

// addNews adds the cues and the plugins' events that the client has not had, and that
// came after it did.
func (f *subscriber) addNews() {
	f.cues.advance(func(point string, c module.Cue) {
		if !c.At.Before(f.began) {
			addEvent(&f.out, "cue", CueEvent{Point: point, Cue: newCue(c)})
		}
	})
	f.pluginEvents.advance(func(point string, e module.Event) {
		if !e.At.Before(f.began) {
			addEvent(&f.out, "plugin_event", PluginEvent{Point: point, Event: newEvent(e)})
		}
	})
}

func addEvent[T Info | PointList | CueEvent | PluginEvent](out *bytes.Buffer, name string, data T) {
	line, _ := json.Marshal(data) // these types can't fail, and it escapes line ends
	fmt.Fprintf(out, "event: %s\ndata: %s\n\n", name, line)
}
