package plugintest

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

// The server's limits.
const (
	maxEmitted      = 256
	maxEmittedBytes = 16 << 20
	maxMetrics      = 64
	maxCue          = 4 << 10
	maxEntries      = 1024
	maxMetadata     = 64 << 10
)

var metricName = regexp.MustCompile(`^[a-z_][a-z0-9_]{0,63}$`)

func (o *output) add(p plugin.Packet) error {
	o.packets++
	o.bytes += len(p.Data)
	if o.packets > maxEmitted || o.bytes > maxEmittedBytes {
		return errors.New("one call sends on more than 256 packets or 16 MiB")
	}
	return nil
}

func (d *Driver) checkPacket(p plugin.Packet) error {
	if len(p.Data) == 0 {
		return errors.New("a packet is empty")
	}
	if p.Time < d.latest-time.Minute || p.Time > d.latest+time.Minute {
		return fmt.Errorf("a packet at %v is over a minute from the latest input, at %v", p.Time, d.latest)
	}
	if p.Track == 0 && p.Kind == plugin.Text {
		return checkCue(p)
	}
	i := slices.IndexFunc(d.tracks, func(t plugin.Track) bool { return t.ID == p.Track })
	if i < 0 {
		return fmt.Errorf("there is no track %d", p.Track)
	}
	switch track := d.tracks[i]; {
	case track.Kind != p.Kind:
		return fmt.Errorf("a packet of kind %d is on track %d, which is of kind %d", p.Kind, p.Track, track.Kind)
	case track.Kind&d.kinds == 0:
		return fmt.Errorf("track %d is not of a wanted kind", p.Track)
	case d.stage == plugin.PCM && len(p.Data)%(2*max(track.Channels, 1)) != 0:
		return fmt.Errorf("%d bytes are not whole samples of %d channels", len(p.Data), track.Channels)
	case d.stage == plugin.Output && track.Kind == plugin.Video &&
		!bytes.HasPrefix(p.Data, []byte{0, 0, 1}) && !bytes.HasPrefix(p.Data, []byte{0, 0, 0, 1}):
		return errors.New("a frame of H.264 does not begin with a start code")
	}
	return nil
}

func checkCue(p plugin.Packet) error {
	switch {
	case len(p.Data) > maxCue:
		return fmt.Errorf("a cue has %d bytes, which is over 4 KiB", len(p.Data))
	case !utf8.Valid(p.Data):
		return errors.New("a cue is not valid UTF-8")
	case p.Duration < 0 || p.Duration > time.Minute:
		return fmt.Errorf("a cue lasts %v, and must last from 0 to a minute", p.Duration)
	}
	return nil
}

func (d *Driver) checkMetric(name string, counter bool, value float64) error {
	switch was, known := d.counters[name]; {
	case !metricName.MatchString(name):
		return fmt.Errorf("the metric name %q does not match %s", name, metricName)
	case !known && len(d.counters) == maxMetrics:
		return fmt.Errorf("metric %q is beyond the limit of %d", name, maxMetrics)
	case known && was != counter:
		return fmt.Errorf("metric %q is both a counter and a gauge", name)
	case math.IsNaN(value) || math.IsInf(value, 0) || counter && value < 0:
		return fmt.Errorf("metric %q can't take the value %v", name, value)
	}
	return nil
}

func checkEvent(name string) error {
	if !metricName.MatchString(name) {
		return fmt.Errorf("the event name %q does not match %s", name, metricName)
	}
	return nil
}

func checkMetadata(before, after []plugin.Entry) error {
	if slices.Equal(before, after) {
		return nil
	}
	size := 0
	for _, e := range after {
		size += 8 + len(e.Name) + len(e.Value)
		switch {
		case e.Name == "" || !isText(e.Name) || !isText(e.Value):
			return fmt.Errorf("the metadata entry %q has no name, or is not UTF-8 without zeros", e.Name)
		case e.Name == "Branding" && !slices.Contains(before, e):
			return errors.New("the metadata entry Branding can only be removed")
		case strings.HasPrefix(e.Name, "Script/") && countNamed(after, e.Name) > countNamed(before, e.Name):
			return fmt.Errorf("the metadata entry %q can't be added", e.Name)
		}
	}
	if len(after) > maxEntries || size > maxMetadata {
		return fmt.Errorf("the metadata has %d entries in %d bytes, which is over 1,024 in 64 KiB", len(after), size)
	}
	return nil
}

func isText(s string) bool { return utf8.ValidString(s) && !strings.Contains(s, "\x00") }

func countNamed(entries []plugin.Entry, name string) (n int) {
	for _, e := range entries {
		if e.Name == name {
			n++
		}
	}
	return n
}
