package main

import (
	"errors"
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

// alarm reports a fault that has lasted, and its end. Its name is that of its
// gauge and its event.
type alarm struct {
	host  plugin.Host
	name  string
	after time.Duration // zero turns the alarm off

	faulty, raised bool
	since, latest  time.Duration // the first and the latest time of the fault
}

func newAlarm(host plugin.Host, name string, fallback time.Duration) (alarm, error) {
	after, err := plugin.DurationSetting(host, name+"_after", fallback)
	if err == nil && after < 0 {
		err = errors.New(`setting "` + name + `_after" must not be negative`)
	}
	host.Gauge(name, 0)
	host.Count(name+"_alarms", 0)
	return alarm{host: host, name: name, after: after}, err
}

// restart carries the length of a fault over a jump in the timeline.
func (a *alarm) restart(now time.Duration) {
	a.since, a.latest = now-(a.latest-a.since), now
}

func (a *alarm) observe(now time.Duration, faulty bool) {
	if faulty && !a.faulty {
		a.since = now
	}
	a.faulty, a.latest = faulty, now
	switch lasted := now - a.since; {
	case faulty && !a.raised && a.after > 0 && lasted >= a.after:
		a.raised = true
		a.host.Gauge(a.name, 1)
		a.host.Count(a.name+"_alarms", 1)
		plugin.Event(a.host, a.name, "the picture has been "+a.name+" for "+a.after.String())
	case !faulty && a.raised:
		a.raised = false
		a.host.Gauge(a.name, 0)
		plugin.Event(a.host, a.name+"_ended", "the picture is no longer "+a.name+", after "+lasted.Round(100*time.Millisecond).String())
	}
}
