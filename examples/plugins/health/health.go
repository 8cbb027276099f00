// Health is a source plugin that measures what the encoder sends, and changes
// nothing. Its alarms for a black or frozen picture are in the folder "picture".
// README.md has the settings, metrics and events of both.
package main

import (
	"errors"
	"strconv"
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

func init() { plugin.Register(plugin.Source, plugin.Video|plugin.Audio, New) }

func main() {}

type health struct {
	host        plugin.Host
	window, gap time.Duration
	tracks      map[int]*track
}

type track struct {
	kind plugin.Kind
	seen bool
	last time.Duration

	windowStart time.Duration
	windowBytes int
	bitrate     float64

	seenKey     bool
	lastKey     time.Duration
	keyInterval time.Duration
}

// New reads the settings.
func New(host plugin.Host) (plugin.Filter, error) {
	window, windowErr := plugin.DurationSetting(host, "window", 5*time.Second)
	gap, gapErr := plugin.DurationSetting(host, "gap", 2*time.Second)
	if err := errors.Join(windowErr, gapErr); err != nil {
		return nil, err
	}
	if window <= 0 || gap <= 0 {
		return nil, errors.New(`the settings "window" and "gap" must be above zero`)
	}
	// Start the counters at zero, so that an alert on an increase sees the first
	// one.
	host.Count("timestamp_gaps", 0)
	host.Count("timestamp_gap_seconds", 0)
	host.Count("splices", 0)
	return &health{host: host, window: window, gap: gap}, nil
}

// Tracks forgets the tracks that are gone.
func (h *health) Tracks(tracks []plugin.Track) {
	old := h.tracks
	h.tracks = map[int]*track{}
	for _, t := range tracks {
		state := old[t.ID]
		if state == nil || state.kind != t.Kind {
			state = &track{kind: t.Kind}
		}
		h.tracks[t.ID] = state
	}
	h.report()
}

func (h *health) Packet(p *plugin.Packet) plugin.Verdict {
	t := h.tracks[p.Track]
	if t.seen {
		h.checkContinuity(t, p)
	}
	if !t.seen || p.Splice {
		t.last, t.windowStart, t.windowBytes, t.seenKey = p.Time, p.Time, 0, false
	}
	t.seen, t.last = true, max(t.last, p.Time)

	if span := p.Time - t.windowStart; span >= h.window {
		t.bitrate = 8 * float64(t.windowBytes) / span.Seconds()
		t.windowStart, t.windowBytes = p.Time, 0
		h.report()
	}
	t.windowBytes += len(p.Data)

	if p.Kind == plugin.Video && p.Key {
		if t.seenKey {
			t.keyInterval = p.Time - t.lastKey
			h.report()
		}
		t.seenKey, t.lastKey = true, p.Time
	}
	return plugin.Pass
}

func (h *health) checkContinuity(t *track, p *plugin.Packet) {
	if p.Splice {
		h.host.Count("splices", 1)
	}
	if step := p.Time - t.last; step >= h.gap {
		h.host.Count("timestamp_gaps", 1)
		h.host.Count("timestamp_gap_seconds", step.Seconds())
		message := "track " + strconv.Itoa(p.Track) + " has a gap of " + step.String() + " after " + t.last.String()
		h.host.Log(plugin.Warn, message)
		plugin.Event(h.host, "timestamp_gap", message)
	}
}

func (h *health) report() {
	var video, audio float64
	var keyInterval time.Duration
	for _, t := range h.tracks {
		if t.kind == plugin.Video {
			video += t.bitrate
		} else {
			audio += t.bitrate
		}
		keyInterval = max(keyInterval, t.keyInterval)
	}
	h.host.Gauge("video_bitrate", video)
	h.host.Gauge("audio_bitrate", audio)
	h.host.Gauge("keyframe_interval_seconds", keyInterval.Seconds())
}
