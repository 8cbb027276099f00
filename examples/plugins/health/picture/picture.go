// Picture is the part of the health plugin that watches the decoded picture, and
// raises an alarm when it goes black or freezes. It changes nothing. It is built
// by itself because a plugin has one stage. ../README.md has its settings,
// metrics and events.
package main

import (
	"errors"
	"strconv"
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

func init() { plugin.Register(plugin.Picture, plugin.Video, New) }

func main() {}

// interval is the least time between two frames that are measured.
const interval = 200 * time.Millisecond

type watcher struct {
	host          plugin.Host
	black, frozen alarm
	// These are percentages: of the range from black to white, of the picture's
	// area, and of the range again.
	blackLevel, blackArea, frozenNoise float64

	measuredAt time.Duration
	latest     thumbnail
	// reference is the picture as it was when it last moved. Comparing with it,
	// and not with the previous frame, lets a slow change add up.
	reference thumbnail
}

// New reads the settings.
func New(host plugin.Host) (plugin.Filter, error) {
	w := &watcher{host: host}
	var errs [5]error
	w.black, errs[0] = newAlarm(host, "black", 5*time.Second)
	w.frozen, errs[1] = newAlarm(host, "frozen", 10*time.Second)
	w.blackLevel, errs[2] = percentSetting(host, "black_level", 10, 0)
	w.blackArea, errs[3] = percentSetting(host, "black_area", 98, 1)
	w.frozenNoise, errs[4] = percentSetting(host, "frozen_noise", 1, 0)
	if err := errors.Join(errs[:]...); err != nil {
		return nil, err
	}
	return w, nil
}

func percentSetting(host plugin.Host, name string, fallback float64, least int) (float64, error) {
	value, err := plugin.FloatSetting(host, name, fallback)
	if err == nil && (value < float64(least) || value > 100) {
		err = errors.New(`setting "` + name + `" must be a percentage from ` + strconv.Itoa(least) + " to 100")
	}
	return value, err
}

func (w *watcher) Packet(p *plugin.Packet) plugin.Verdict {
	switch {
	case len(w.latest) == 0 || p.Splice || p.Time < w.measuredAt:
		w.black.restart(p.Time)
		w.frozen.restart(p.Time)
	case p.Time-w.measuredAt < interval:
		return plugin.Pass
	}
	w.measuredAt = p.Time
	frame := p.Frame()
	w.latest.measure(&frame.Y)
	w.host.Gauge("brightness_percent", w.latest.mean())

	black := w.latest.areaUpTo(w.blackLevel) >= w.blackArea
	moved := w.latest.differsFrom(w.reference, w.frozenNoise)
	if moved {
		w.reference = append(w.reference[:0], w.latest...)
	}
	w.black.observe(p.Time, black)
	// A black picture is still too, and one fault should raise one alarm.
	w.frozen.observe(p.Time, !moved && (!black || w.black.after == 0))
	return plugin.Pass
}
