package plugintest

import (
	"errors"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

// host is the filter's side of a Driver.
type host struct{ d *Driver }

func (h host) Setting(name string) (string, bool) {
	value, ok := h.d.settings[name]
	return value, ok
}

func (h host) File(name string) ([]byte, bool) {
	content, ok := h.d.files[name]
	return slices.Clone(content), ok
}

func (h host) Event(name, text string) {
	h.d.t.Helper()
	h.d.require(checkEvent(name))
	h.d.Events = append(h.d.Events, Event{name, text})
}

func (h host) Log(level plugin.Level, message string) {
	h.d.t.Helper()
	if level > plugin.Error {
		h.d.require(errors.New("there is no such level of logging"))
	}
	h.d.Logs = append(h.d.Logs, Line{level, message})
}

func (h host) Count(name string, n float64) {
	h.d.t.Helper()
	h.d.require(h.d.checkMetric(name, true, n))
	h.d.counters[name] = true
	h.d.Metrics[name] += n
}

func (h host) Gauge(name string, value float64) {
	h.d.t.Helper()
	h.d.require(h.d.checkMetric(name, false, value))
	h.d.counters[name] = false
	h.d.Metrics[name] = value
}

func (h host) Emit(p plugin.Packet) {
	h.d.t.Helper()
	if h.d.call == nil {
		h.d.require(errors.New("only Packet and Flush may emit"))
	}
	if h.d.call.ignored {
		return
	}
	if h.d.isPicture(p) {
		h.d.require(errors.New("a picture can't be emitted"))
	}
	h.d.accept(p)
}

func (h host) Cue(at, duration time.Duration, text string) {
	h.d.t.Helper()
	h.Emit(plugin.Packet{Kind: plugin.Text, Time: at, Duration: duration, Key: true, Data: []byte(text)})
}

func (h host) Now() time.Time { return h.d.Now.UTC() }
